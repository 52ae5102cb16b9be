package userimport_test

import (
	"encoding/csv"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/userkit/userkit/userimport"
	"github.com/userkit/userkit/users"
)

// These were computed with Python's hashlib and OpenSSL, from each system's description.
const (
	djangoHash   = "pbkdf2_sha256$10000$pepperandsalt$Yw3tZNdLIxpA4b/LUj3yo+PkZ91z4tZW+F66tTTSQuw="
	aspNetHash   = "AQAAAAIAACcQAAAAEHNpeHRlZW4gYnl0ZSBzYWyRUzDtUfAP6+nsElIvYGE/3ThySMezOF+Eh2qByVz6Og=="
	keycloakSalt = "c2l4dGVlbiBieXRlIHNhbA=="
	keycloakHash = "5Y2E0TvUTEH+Arpln4T7gq3DvDDKIGAw9W6QZ0AcEGapquFjH2fP2CExPrGHtRWqXF2/dLDJVL2tmQHL7bbqFg=="
	firebaseSalt = "c2FsdHNhbHQxMA=="
	firebaseHash = "JuQ4PfZSZv3JUPOaatiCAJdlBiM8NXZKAFtDUCBkAC6LsAK6DmJy4+ZyeHNdOgjcSwNToLEG1M1J9Qm+GtA9wQ=="

	firebaseSigner = "Y4Rm1IrOwHkNbGRbpYKDwwIwGfdYnuH064sQpr/VEsQPvNO81wCGlZ4JUpRPVqG8jyO2V7RXu9594m+irfIR/A=="
	firebaseConfig = "hash_config {\n  algorithm: SCRYPT,\n  base64_signer_key: " + firebaseSigner +
		",\n  base64_salt_separator: Bw==,\n  rounds: 8,\n  mem_cost: 10,\n}\n"
)

type export struct {
	name, source, file string
	people, warning    string
	fixedOrder         bool // it isn't CSV with a header on its first line
}

func keycloakPassword(secret, about string) string {
	return fmt.Sprintf(`{"type": "password", "secretData": %q, "credentialData": %q}`, secret, about)
}

var exports = []export{{
	name: "Auth0's CSV", source: "auth0",
	file: lines(`email,name,user_id,blocked,email_verified,created_at`,
		`"'ida@example.com","'Ida Ørn","'auth0|71",,true,2019-05-06T07:08:00.000Z`,
		`"'joe@example.com","''t Joe","'auth0|72",true,false,2019-05-07T07:08:00.000Z`),
	people: lines(`ida@example.com #auth0|71 verified "Ida Ørn" since:2019-05-06T07:08`, `joe@example.com #auth0|72 "'t Joe" disabled since:2019-05-07T07:08`),
}, {
	name: "Auth0's CSV without ids", source: "auth0",
	file:   lines(`email,given_name`, `"'ida@example.com","'Ida"`),
	people: `ida@example.com (Ida/)`,
}, {
	name: "Auth0's JSON Lines", source: "auth0", fixedOrder: true,
	file: lines(`{"user_id":"auth0|71","email":"ida@example.com","username":"ida","multifactor":["guardian"]}`,
		`{"Id":"auth0|72","Email":"joe@example.com","Email Verified":true,"blocked":true}`),
	people:  lines(`ida #auth0|71 <ida@example.com>`, `joe@example.com #auth0|72 verified disabled`),
	warning: `1 row (line 1): the column "multifactor" sounds like a second factor`,
}, {
	name: "Auth0's hashes alone", source: "auth0", fixedOrder: true,
	file:    `[{"_id":{"$oid":"71"},"email":"ida@example.com","passwordHash":"` + bcryptHash + `","version":"1.1","tenant":"t","connection":"db"}]`,
	people:  `ida@example.com #auth0|71 password`,
	warning: "doesn't say who is blocked",
}, {
	name: "ASP.NET", source: "aspnet",
	file: lines(`Id,UserName,Email,EmailConfirmed,PasswordHash,SecurityStamp,LockoutEnd,LockoutEnabled,TwoFactorEnabled`,
		`a1,ida,ida@example.com,1,`+aspNetHash+`,S,NULL,1,1`,
		`a2,joe,joe@example.com,0,NULL,S,9999-12-31 23:59:59.9999999 +00:00,1,0`,
		`a3,kim,kim@example.com,0,NULL,S,2026-02-01 10:00:00.0000000 +01:00,1,0`,
		`a4,lou,lou@example.com,0,NULL,S,2025-02-01 10:00:00.0000000 +01:00,1,0`),
	people: lines(`ida #a1 <ida@example.com> verified password`, `joe #a2 <joe@example.com> disabled`,
		`kim #a3 <kim@example.com> until:2026-02-01`, `lou #a4 <lou@example.com>`),
	warning: `1 row (line 2): the column "TwoFactorEnabled" sounds like a second factor`,
}, {
	name: "Better Auth", source: "betterauth",
	file: lines(`id,email,emailVerified,role,banned,banReason,banExpires,password`,
		`b1,ida@example.com,true,admin,false,,,`+hashOf("Better Auth scrypt"),
		`b2,joe@example.com,false,user,true,spam,2027-01-01T00:00:00Z,`,
		`b3,kim@example.com,false,user,true,spam,2020-01-01T00:00:00Z,`,
		`b4,lou@example.com,false,user,true,spam,,`),
	people:  lines(`ida@example.com #b1 verified password`, `joe@example.com #b2 until:2027-01-01`, `kim@example.com #b3`, `lou@example.com #b4 disabled`),
	warning: "1 row (line 2): the user is an administrator",
}, {
	name: "Clerk", source: "clerk",
	file: lines(`id,username,primary_email_address,verified_email_addresses,unverified_email_addresses,password_digest,password_hasher`,
		`user_1,ida,ida@example.com,old@example.com|IDA@example.com,,`+bcryptHash+`,bcrypt`,
		`user_2,,joe@example.com,other@example.com,joe@example.com,pbkdf2_sha256$12000$`+keycloakSalt+`$`+keycloakHash+`,pbkdf2_sha256`,
		`user_3,kim,,kim@example.com,,`+djangoHash+`,pbkdf2_sha256_django`,
		`user_4,lou,,,,`+firebaseHash+`$`+firebaseSalt+`$`+firebaseSigner+`$Bw==$8$10,scrypt_firebase`),
	people: lines(`ida #user_1 <ida@example.com> verified password`, `joe@example.com #user_2 password`,
		`kim #user_3 <kim@example.com> verified password`, `lou #user_4 no-email password`),
}, {
	name: "Cognito's CSV", source: "cognito", fixedOrder: true,
	file:    lines(`name,cognito:username,email,email_verified,cognito:mfa_enabled`, `Ørn\, Ida,ida,ida@example.com,TRUE,TRUE`),
	people:  `ida <ida@example.com> verified "Ørn, Ida"`,
	warning: "sounds like a second factor",
}, {
	name: "Cognito's list", source: "cognito", fixedOrder: true,
	file: `{"Users": [{"Username": "ida", "Enabled": false, "UserCreateDate": "2019-05-06T07:08:00+00:00", "UserStatus": "CONFIRMED",
		"Attributes": [{"Name": "sub", "Value": "c1"}, {"Name": "email", "Value": "ida@example.com"}, {"Name": "email_verified", "Value": "true"}]}]}`,
	people: `ida #c1 <ida@example.com> verified disabled since:2019-05-06T07:08`,
}, {
	name: "Devise", source: "devise",
	file: lines(`id,email,encrypted_password,reset_password_token,confirmed_at,locked_at,deleted_at`,
		`1,ida@example.com,`+bcryptHash+`,,2019-05-06 07:08:00,,`, `2,joe@example.com,,,,2025-05-06 07:08:00,`, `3,kim@example.com,,,,,2025-12-30 07:08:00`),
	people: lines(`ida@example.com #1 verified password`, `joe@example.com #2 disabled`, `kim@example.com #3 trashed`),
}, {
	name: "Discourse", source: "discourse",
	file: lines(`id,username,email,trust_level,active,suspended_at,suspended_till,silenced_till,admin,group_names`,
		`-1,system,no_email,4,true,,,,true,`,
		`1,ida,ida@example.com,2,true,2020-01-01 00:00:00 UTC,2020-02-01 00:00:00 UTC,2030-01-01 00:00:00 UTC,true,staff;mods`,
		`2,joe,joe@example.com,0,false,2025-01-01 00:00:00 UTC,3025-01-01 00:00:00 UTC,,false,`),
	people:  lines(`ida #1 <ida@example.com> verified groups:mods+staff`, `joe #2 <joe@example.com> until:3025-01-01`),
	warning: `1 row (line 3): the column "admin" sounds like an administrator's flag`,
}, {
	name: "Django's table", source: "django",
	file: lines(`id,password,is_superuser,username,email,is_staff,is_active,date_joined`,
		`1,`+djangoHash+`,t,ida,ida@example.com,t,t,2019-05-06 07:08:00+00`, `2,!`+strings.Repeat("Ab", 20)+`,f,joe,,f,f,2019-05-07 07:08:00+00`),
	people: lines(`ida #1 <ida@example.com> since:2019-05-06T07:08 password`, `joe #2 no-email disabled since:2019-05-07T07:08`),
}, {
	name: "Django's dumpdata", source: "django", fixedOrder: true,
	file: `[{"model": "auth.group", "pk": 1, "fields": {"name": "Choir", "permissions": []}},
		{"fields": {"username": "ida", "password": "` + djangoHash + `", "is_active": true, "groups": [["Choir"]], "email": ""}, "pk": 7, "model": "shop.customer"},
		{"model": "auth.user", "pk": 8, "fields": {"username": "joe", "password": "!", "is_active": false, "groups": [1]}}]`,
	people:  lines(`ida #7 no-email groups:Choir password`, `joe #8 no-email disabled`),
	warning: "1 row (line 1): an object of another model",
}, {
	name: "Drupal", source: "drupal",
	file: lines(`uid,name,pass,mail,status,created,access,login`, `0,,,,0,0,0,0`,
		`1,ida,`+hashOf("phpass $H$")+`,ida@example.com,1,1557126480,1657126480,1657126480`, `2,joe,,joe@example.com,0,1557212880,0,0`),
	people: lines(`ida #1 <ida@example.com> since:2019-05-06T07:08 password`, `joe #2 <joe@example.com> disabled since:2019-05-07T07:08`),
}, {
	name: "Entra ID's download", source: "entra",
	file: lines(`objectId,userPrincipalName,mail,accountEnabled`, `e1,ida@example.com,,True`, `e2,joe@corp.example,joe@example.com,False`,
		`e3,kim_gmail.example#EXT#@corp.example,,True`),
	people: lines(`ida@example.com #e1`, `joe@corp.example #e2 <joe@example.com> disabled`, `kim_gmail.example#EXT#@corp.example #e3 no-email`),
}, {
	name: "Entra ID's template", source: "entra", fixedOrder: true,
	file: lines(`version:v1.0`,
		`Name [displayName] Erforderlich,Benutzername [userPrincipalName] Erforderlich,Kennwort [passwordProfile] Erforderlich,Anmeldung blockieren (Ja/Nein) [accountEnabled] Erforderlich`,
		`Example: Chris Green, chris@example.com, myPassword1234, No`, `Ida,ida@example.com,`+password+`, No`, `Joe,joe@example.com,`+password+`,Yes`),
	people: lines(`ida@example.com "Ida" password`, `joe@example.com "Joe" disabled password`),
}, {
	name: "Firebase's JSON", source: "firebase", fixedOrder: true,
	file: `{"users": [{"localId": "f1", "email": "ida@example.com", "emailVerified": true, "passwordHash": "` + firebaseHash + `", "salt": "` + firebaseSalt + `",
		"createdAt": "1557126480000", "customAttributes": "{\"role\":\"admin\"}"},
		{"localId": "f2", "phoneNumber": "+15550100", "disabled": true}]}`,
	people:  lines(`ida@example.com #f1 verified since:2019-05-06T07:08 password`, `f2 #f2 no-email disabled`),
	warning: "1 row (line 1): the user is an administrator",
}, {
	name: "Firebase's CSV", source: "firebase", fixedOrder: true,
	file: lines(`f1,ida@example.com,true,`+firebaseHash+`,`+firebaseSalt+`,"Ørn, Ida",`+strings.Repeat(",", 17)+`1557126480000,,,false,{"plan":"a,b","admin":true},`,
		`f2,joe@example.com,false,,,,`+strings.Repeat(",", 17)+`1557212880000,,,true,"{""admin"":true,""n"":1}",`,
		`f3,kim@example.com,false,,,,`+strings.Repeat(",", 17)+`1557212880000,,`),
	people: lines(`ida@example.com #f1 verified "Ørn, Ida" since:2019-05-06T07:08 password`, `joe@example.com #f2 disabled since:2019-05-07T07:08`,
		`kim@example.com #f3 since:2019-05-07T07:08`),
	warning: "2 rows (the first on line 1): the user is an administrator",
}, {
	name: "Google Workspace", source: "google",
	file: lines(`Email Address [Required],Password [Required],Password Hash Function [UPLOAD ONLY],Org Unit Path [Required],Status [READ ONLY],2sv Enrolled [READ ONLY]`,
		`ida@example.com,`+password+`,,/,Active,True`, `joe@example.com,98decc62ece399a22ed30d490ef333be7fde7385,SHA-1,/,Suspended,False`,
		`kim@example.com,****,,/,Archived,False`, `lou@example.com,`+hashOf("md5-crypt")+`,crypt,/,Active,False`),
	people:  lines(`ida@example.com password`, `joe@example.com disabled password`, `kim@example.com disabled`, `lou@example.com password`),
	warning: `1 row (line 2): the column "2sv Enrolled [READ ONLY]" sounds like a second factor`,
}, {
	name: "htpasswd", source: "htpasswd", fixedOrder: true,
	file:    lines(`# staff`, `ida:`+hashOf("apr1"), ``, `joe:`+bcryptHash+`:Joe, sales`, `kim:`+hashOf("{SHA}"), `lou:!`+bcryptHash),
	people:  lines(`ida no-email password`, `joe no-email password`, `kim no-email password`, `lou no-email`),
	warning: "2 rows have a weak password hash",
}, {
	name: "Keycloak", source: "keycloak", fixedOrder: true,
	file: `{"id": "r", "realm": "shop", "groups": [{"name": "staff", "users": 1}], "users": [
		{"id": "k1", "username": "ida", "email": "ida@example.com", "emailVerified": true, "enabled": true, "createdTimestamp": 1557126480000,
		 "realmRoles": ["default-roles-shop", "admin", "editor", "auditor"], "groups": ["/staff/sales"], "credentials": [` +
		keycloakPassword(`{"value":"`+keycloakHash+`","salt":"`+keycloakSalt+`"}`, `{"hashIterations":12000,"algorithm":"pbkdf2-sha256"}`) + `]},
		{"id": "k2", "username": "joe", "enabled": false, "credentials": [` +
		keycloakPassword(`{"value":"8AeaX7NQTKDBZut5lFt0UQ==","salt":"hfBeS+kdA4Cw1tp7D4Hw3g==","additionalParameters":{}}`,
			`{"hashIterations":3,"algorithm":"argon2","additionalParameters":{"memory":["7168"],"type":["id"],"version":["1.3"],"parallelism":["1"]}}`) + `]},
		{"id": "k3", "username": "kim", "credentials": [{"type": "webauthn", "credentialData": "{}"},
		 {"type": "password", "hashedSaltedValue": "` + keycloakHash + `", "salt": "` + keycloakSalt + `", "hashIterations": 12000, "algorithm": "pbkdf2-sha256"}]},
		{"id": "k4", "username": "service-account-jobs", "serviceAccountClientId": "jobs"}], "clients": []}`,
	people: lines(`ida #k1 <ida@example.com> verified since:2019-05-06T07:08 roles:editor groups:staff/sales password`,
		`joe #k2 no-email disabled password`, `kim #k3 no-email password`),
	warning: `the role "auditor" is not defined here`,
}, {
	name: "Laravel", source: "laravel",
	file: lines(`id,name,email,email_verified_at,password,remember_token,two_factor_secret`,
		`1,Ida,ida@example.com,2019-05-06 07:08:00,`+bcryptHash+`,NULL,eyJpdiI6`, `2,Joe,joe@example.com,NULL,`+bcryptHash+`,NULL,NULL`),
	people:  lines(`ida@example.com #1 verified "Ida" password`, `joe@example.com #2 "Joe" password`),
	warning: `1 row (line 2): the column "two_factor_secret" sounds like a second factor`,
}, {
	name: "LDIF", source: "ldap", fixedOrder: true,
	file: lines(`# extended LDIF, with a comment`, `  that goes on`, `version: 1`, ``,
		`dn: cn=staff,dc=example`, `objectClass: groupOfNames`, `mail: staff@example.com`, ``,
		`dn: uid=ida,dc=example`, `objectclass: top`, `objectClass: inetOrgPerson`, `uid: ida`, `cn:: SWRhIMOYcm4=`, `mail: ida@exam`, ` ple.com`,
		`userPassword: `+sshaHash, `jpegPhoto:: /9j/4A==`, `memberOf: cn=staff,dc=example`, `memberOf: CN=Sales\, North,dc=example`, `createTimestamp: 20190506070800Z`, ``,
		`dn: uid=joe,dc=example`, `changetype: add`, `UID: joe`, `cn: joe`, `displayName: Joe B`, `pwdAccountLockedTime: 000001010000Z`, ``,
		`dn: uid=kim,dc=example`, `uid: kim`, `userPassword: {SASL}kim@EXAMPLE.COM`, `shadowExpire: 1`, ``,
		`dn: CN=Lou,DC=example`, `objectClass: user`, `sAMAccountName: lou`, `userPrincipalName: lou@example.com`, `userAccountControl: 514`,
		`accountExpires: 9223372036854775807`, `whenCreated: 20190507070800.0Z`, ``,
		`# search result`, `search: 2`, `result: 0 Success`),
	people: lines(`ida <ida@example.com> "Ida Ørn" since:2019-05-06T07:08 groups:Sales North+staff password`, `joe no-email "Joe B" disabled`,
		`kim no-email disabled`, `lou <lou@example.com> disabled since:2019-05-07T07:08`),
	warning: `the attribute "jpegPhoto" is not text`,
}, {
	name: "Microsoft 365", source: "microsoft365",
	file: lines(`Block credential,Proxy addresses,User principal name,When created,Soft deletion time stamp,Password never expires`,
		`False,smtp:old@example.com+SMTP:ida@example.com+SIP:ida@sip.example,ida@corp.example,5/6/2019 7:08:00 AM,,True`,
		`True,,joe@example.com,5/7/2019 7:08:00 AM,,True`, `False,,kim@example.com,5/7/2019 7:08:00 AM,12/30/2025 7:08:00 AM,False`),
	people: lines(`ida@corp.example <ida@example.com> since:2019-05-06T07:08`, `joe@example.com disabled since:2019-05-07T07:08`,
		`kim@example.com trashed since:2019-05-07T07:08`),
	warning: "read month first",
}, {
	name: "Moodle's upload", source: "moodle",
	file:    lines(`username,password,firstname,lastname,email,suspended,course1`, `ida,`+password+`,Ida,Ørn,ida@example.com,0,art`, `joe,changeme,Joe,B,joe@example.com,1,art`),
	people:  lines(`ida <ida@example.com> (Ida/Ørn) password`, `joe <joe@example.com> (Joe/B) disabled`),
	warning: `"changeme"`,
}, {
	name: "Moodle's table", source: "moodle",
	file: lines(`id,auth,confirmed,deleted,suspended,username,password,firstname,lastname,email,timecreated`,
		`1,manual,1,0,0,guest,,Guest,,root@localhost,0`,
		`2,manual,1,0,0,ida,`+hashOf("sha512-crypt with rounds")+`,Ida,Ørn,ida@example.com,1557126480`, `3,ldap,0,0,0,joe,not cached,Joe,B,joe@example.com,0`,
		`4,manual,1,1,0,kim@example.com.1600000000,,Kim,C,5d41402abc4b2a76b9719d911017c592,0`),
	people: lines(`ida #2 <ida@example.com> verified (Ida/Ørn) since:2019-05-06T07:08 password`, `joe #3 <joe@example.com> (Joe/B)`,
		`kim@example.com.1600000000 #4 no-email (Kim/C) trashed`),
}, {
	name: "Okta's template", source: "okta",
	file:   lines(`login,firstName,lastName,email,secondEmail`, `ida@example.com,Ida,Ørn,ida@example.com,home@example.com`),
	people: `ida@example.com (Ida/Ørn)`,
}, {
	name: "Okta's list", source: "okta", fixedOrder: true,
	file: `[{"id": "00u1", "status": "PASSWORD_EXPIRED", "statusChanged": null, "credentials": {"password": {}}, "profile": {"login": "ida@example.com", "email": "ida@example.com"}},
		{"id": "00u2", "status": "DEPROVISIONED", "profile": {"login": "joe@example.com", "email": "joe@example.com", "firstName": "Joe"}}]`,
	people: lines(`ida@example.com #00u1`, `joe@example.com #00u2 (Joe/) disabled`),
}, {
	name: "Slack", source: "slack",
	file: lines(`username,email,status,billing-active,userid,fullname,displayname,expiration-timestamp`,
		`ida,ida@example.com,Primary Owner,1,U1,Ida Ørn,ida,`, `joe,joe@example.com,Deactivated,0,U2,Joe B,,`, `bot,bot@example.com,Bot,0,U3,Bot,,`,
		`kim,kim@example.com,Member,1,U4,Kim C,kc,1600000000`),
	people:  lines(`ida #U1 <ida@example.com> "Ida Ørn"`, `joe #U2 <joe@example.com> "Joe B" disabled`, `kim #U4 <kim@example.com> "Kim C" disabled`),
	warning: "1 row (line 2): the user is an administrator",
}, {
	name: "Supabase", source: "supabase",
	file: lines(`id,aud,role,email,encrypted_password,email_confirmed_at,confirmed_at,raw_user_meta_data,raw_app_meta_data,deleted_at,banned_until`,
		`s1,authenticated,authenticated,ida@example.com,`+bcryptHash+`,2019-05-06 07:08:00.1+00,2019-05-06 07:08:00.1+00,"{""full_name"":""Ida Ørn""}",{},,2020-01-01 00:00:00+00`,
		`s2,authenticated,authenticated,joe@example.com,,,2019-05-06 07:08:00.1+00,{},"{""providers"":[""google""]}",,2126-01-01 00:00:00+00`,
		`s3,authenticated,authenticated,kim@example.com,,,,{},{},,infinity`, `s4,authenticated,authenticated,Zm9vYmFy,,,,{},{},2025-12-30 00:00:00+00,`),
	people: lines(`ida@example.com #s1 verified "Ida Ørn" password`, `joe@example.com #s2 until:2126-01-01`, `kim@example.com #s3 disabled`,
		`s4 #s4 no-email trashed`),
	warning: "the ids are in auth.identities",
}, {
	name: "WordPress's table", source: "wordpress",
	file: lines(`ID,user_login,user_pass,user_email,user_registered,spam,deleted`, `1,ida,`+hashOf("phpass $H$")+`,ida@example.com,2019-05-06 07:08:00,0,0`,
		`2,joe,,joe@example.com,0000-00-00 00:00:00,1,0`, `3,kim,,kim@example.com,0000-00-00 00:00:00,0,1`),
	people: lines(`ida #1 <ida@example.com> since:2019-05-06T07:08 password`, `joe #2 <joe@example.com> disabled`, `kim #3 <kim@example.com> trashed`),
}, {
	name: "WP-CLI", source: "wordpress",
	file:    lines(`ID,user_login,user_email,roles`, `1,ida,ida@example.com,administrator`, `2,joe,joe@example.com,"editor,author"`),
	people:  lines(`ida #1 <ida@example.com>`, `joe #2 <joe@example.com> roles:editor`),
	warning: `1 row (line 3): the role "author" is not defined here`,
}, {
	name: "our own export", source: "userkit",
	file:   lines(`id,uuid,external_id,username,roles,suspended_until`, `5,0190c1a2-0000-7000-8000-000000000001,,ida,admin,2030-01-01T00:00:00Z`),
	people: `ida no-email until:2030-01-01 roles:admin`,
}}

// forms gives a file as other tools would save it.
func (e *export) forms() map[string]string {
	forms := map[string]string{
		"as it is": e.file + "\n",
		"Windows":  "\ufeff" + strings.ReplaceAll(e.file, "\n", "\r\n"),
		"UTF-16":   must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(e.file)),
		"gzip":     gzipped(e.file),
	}
	if e.fixedOrder {
		return forms
	}
	records := must(csv.NewReader(strings.NewReader(e.file)).ReadAll())
	order := rand.New(rand.NewPCG(1, uint64(len(e.file)))).Perm(len(records[0]))
	for i, record := range records {
		records[i] = []string{map[bool]string{true: "shoe size", false: "41"}[i == 0]}
		for _, at := range order {
			records[i] = append(records[i], record[at])
		}
	}
	var shuffled strings.Builder
	out := csv.NewWriter(&shuffled)
	out.Comma = ';'
	must(0, out.WriteAll(records))
	forms["other columns"], forms["a workbook"] = shuffled.String(), workbookOf(records)
	return forms
}

func TestEachSystemsExport(t *testing.T) {
	covered := map[string]bool{"other": true}
	for _, e := range exports {
		covered[e.source] = true
		for form, text := range e.forms() {
			t.Run(e.name+"/"+form, func(t *testing.T) {
				s := imported(t, text, &options{HashConfig: firebaseConfig})
				want(t, s.report.Source.Name, e.source)
				want(t, s.people(), e.people)
				wantIn(t, s.warnings(), e.warning)
				if strings.Contains(s.warnings(), "sounds like a bar") {
					t.Errorf("a bar was not read: %s", s.warnings())
				}
				for _, a := range s.accounts() {
					if form == "as it is" && a.PasswordHash != "" && !s.knows(a.Username, password) {
						t.Errorf("the password of %s doesn't match", a.Username)
					}
				}
			})
		}
	}
	for _, source := range userimport.Sources() {
		if !covered[source.Name] {
			t.Errorf("no export of %s is tested", source.Label)
		}
	}
}

func TestTheOptionNamesTheSystem(t *testing.T) {
	const file = "username,active\nida,false\n"
	want(t, imported(t, file, nil).people(), "ida no-email disabled")
	s := imported(t, file, &options{From: "Discourse"})
	want(t, s.people()+" "+s.report.Source.Label, "ida no-email Discourse")

	s = imported(t, "username,active,trust_level\nida,false,1\n", &options{From: "other"})
	want(t, s.people()+s.report.Source.Name, "ida no-email disabled")
	wantRefused(t, file, &options{From: "myspace"}, users.ErrInvalid, "from must be one of cognito, aspnet, auth0")
}

func TestFirebasePasswordsCanFollowLater(t *testing.T) {
	file := `{"users":[{"localId":"f1","email":"ida@example.com","passwordHash":"` + firebaseHash + `","salt":"` + firebaseSalt + `"}]}`
	s := imported(t, file, nil)
	want(t, s.people(), "ida@example.com #f1")
	wantIn(t, s.warnings(), "1 row (line 1): the password was left out", "hash_config")

	asJSON := `{"signerKey": "` + firebaseSigner + `", "saltSeparator": "Bw==", "rounds": 8, "memoryCost": 10}`
	want(t, s.load(file, &options{HashConfig: users.Secret(asJSON), Existing: users.ExistingUpdate}).err, nil)
	want(t, s.knows("ida@example.com", password), true)
	wantRefused(t, file, &options{HashConfig: "rounds: 8"}, users.ErrInvalid, "hash_config must be")
}

func TestAuth0sTwoFiles(t *testing.T) {
	hashes := lines(`{"_id":{"$oid":"72"},"email":"joe@example.com","passwordHash":"`+bcryptHash+`","tenant":"t","connection":"db"}`,
		`{"_id":{"$oid":"x"},"alt_id":"71","email":"ida@example.com","username":"ida","passwordHash":"`+bcryptHash+`","tenant":"t","connection":"db"}`,
		`{"_id":{"$oid":"73"},"email":"gone@example.com","passwordHash":"`+bcryptHash+`","tenant":"t","connection":"db"}`)
	people := lines(`{"user_id":"auth0|71","email":"ida@example.com"}`, `{"user_id":"auth0|72","email":"joe@example.com","blocked":true}`)
	const joined = "ida #auth0|71 <ida@example.com> password\njoe@example.com #auth0|72 disabled password"

	s := imported(t, people, &options{HashFile: strings.NewReader(hashes)})
	want(t, s.people(), joined)
	want(t, s.knows("ida", password), true)
	wantIn(t, s.warnings(), "in the file of hashes, 1 row has no user")

	s = imported(t, "email\nJOE@example.com\n", &options{HashFile: strings.NewReader(hashes)})
	want(t, s.people(), "JOE@example.com password")

	for _, key := range []string{`"_id":{"$oid":"72"}`, `"email":"joe@example.com"`} {
		s = imported(t, people, &options{HashFile: strings.NewReader(`{` + key + `,"passwordHash":"` + bcryptHash + `"}`)})
		want(t, s.knows("joe@example.com", password), true)
	}

	s = imported(t, people, nil).load(hashes, &options{Existing: users.ExistingUpdate})
	want(t, s.people(), joined+"\ngone@example.com #auth0|73 password")

	wantRefused(t, people, &options{HashFile: strings.NewReader(people)}, users.ErrInvalid, "hash_file has no password hashes")
	wantRefused(t, people, &options{HashFile: strings.NewReader(hashes[:40])}, users.ErrInvalid, "hash_file can't be read: line 1")
}
