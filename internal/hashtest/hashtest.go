// Package hashtest has password hashes from other systems, for tests.
package hashtest

// Vectors were made by the tools that they name.
var Vectors = []struct{ MadeBy, Password, Hash string }{
	{"WordPress 6.1.9 wp_hash_password", ascii, "$P$B3S894dcxojn6CLCOKjnYlLuIKbor/1"},
	{"WordPress 6.1.9 wp_hash_password", unicode, "$P$BlofHELxLMiG/2ujf73tJ5CkWzBFto."},
	{"WordPress 6.1.9 wp_hash_password", long, "$P$B/qOD/5IBmswmwOdvQ9QNqynVuW/Qd/"},
	{"PHP 8.2.37 password_hash", ascii, "$2y$10$G/ZU5CCC2EF7bvw05DFlB.YaoYNWPRHbSft3adbz/wutgDO/ykOee"},
	{"PHP 8.2.37 password_hash", unicode, "$2y$10$tfri4pNPl3OEitups10H5ezFTGV9bEdhk8pEoGowWaryP0M9gwYZG"},
	{"PHP 8.2.37 password_hash over the WordPress 6.8 pre-hash", ascii, "$wp$2y$10$m3NuAd68e3UYcFVkFp8eQeZ63/KNdGijjVnEnWQef4Rl6hx6jgKzC"},
	{"PHP 8.2.37 password_hash over the WordPress 6.8 pre-hash", unicode, "$wp$2y$10$vefKDRarjzAXwMGFoXltm.3vQhcTGTf6bH1jUoUitjVSHc93feNga"},
	{"PHP 8.2.37 password_hash over the WordPress 6.8 pre-hash", long, "$wp$2y$10$uHE9WoMSBOIxu0x6MFYLPeaiW2kR9tMkckQL4tM/rc78X3JxNy.DG"},
	{"PHP 8.2.37 password_hash", ascii, "$argon2id$v=19$m=65536,t=4,p=1$SEhuSlZGT3RWODIxeTdORw$VQ47NCUu/OM/3fo8dL4f7pyTweNp0EzmlaiJyvMs7bQ"},
	{"argon2 reference command", ascii, "$argon2id$v=19$m=19456,t=2,p=1$YzE1NDIzNWZkNjk1NGUwOA$z3E6H59aKDrSFDZaNAn4jFX5orlouUbFPszR9l2gN0c"},
	{"argon2 reference command", unicode, "$argon2id$v=19$m=19456,t=2,p=2$N2NjYzY5MDk2OGYxMDkxMg$1rk9UV+Do6WXG5CrqhdTo3fQCSQNEO7I49ehVJIlGSc"},
	{"argon2 reference command", ascii, "$argon2i$v=19$m=19456,t=2,p=1$MjRhZWRhZGFkNzVkYzhiYw$GYn7ilC+dWyszUruH3QZbIIdUqnE0e2yxunJQYv51AE"},
	{"argon2 reference command", unicode, "$argon2i$v=19$m=19456,t=2,p=2$ZGRjNTdjNWNlODQ2OWMyMg$s9+K0h1rCYfdv6rFo+/smXBpA+e5z/4TrjdcGh0m494"},
	{"OpenLDAP 2.5.13 slappasswd", ascii, "{SSHA}+kuPiBpqepfk5Ax0Y6exMj+cN4vzxoHz"},
	{"OpenLDAP 2.5.13 slappasswd", unicode, "{SSHA}B528c9xX79vA2t+uLLaM0g6kBXctiFmF"},
	{"Django 3.2.25 make_password", ascii, "pbkdf2_sha256$260000$xXQ5xrQiUpBWNgWqC8e5fh$bIzjeoUvORB5EbOz/TKPH/OuwxJWowXYfDCpva66KLs="},
	{"Django 3.2.25 make_password", unicode, "pbkdf2_sha256$260000$Wc46nekRyDZVUEdE78UF69$OcyRdZDNldHBktDNrX3+V0u3V5o9SfwlYLBbS7evNAI="},
}

const (
	ascii   = "correct horse battery"
	unicode = "pässwörd-密码-🔑"
	long    = "long-phrase-long-phrase-long-phrase-long-phrase-long-phrase-long-phrase-long-phrase-end"
)
