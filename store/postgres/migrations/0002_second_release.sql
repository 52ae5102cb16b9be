-- Schema 2 admits packed records of version 2. The first release refuses it, and
-- so can't overlook what such a record says about a user, such as a second factor.
SELECT 1;
