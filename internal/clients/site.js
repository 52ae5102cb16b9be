// What the Go test hands to each script, and the people whom they all create.
import assert from 'node:assert/strict';

export const site = process.env.SITE;
assert.ok(site, 'run these scripts with: go test ./internal/clients');

export const admin = { username: 'admin', password: process.env.USERKIT_ADMIN_PASSWORD };

export const names = ['ada', 'ben', 'cyd', 'dov', 'eli'];

export const person = (username) => ({
  username,
  email: `${username}@example.org`,
  password: 'a kettle on a cold morning',
});

export const pluck = (list, key) => list.map((item) => item[key]);
