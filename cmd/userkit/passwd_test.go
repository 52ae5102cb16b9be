//go:build unix

package main

import "testing"

func TestPasswd(t *testing.T) {
	t.Parallel()
	sh := newShell(t)
	s := sh.serve()
	before := s.admin()
	sh.pipe("tiny\n", exitFailed, "passwd", "admin").want("nothing was changed", "8").wantNo("tiny")
	sh.pipe(somePassword, exitFailed, "passwd", "admin", "-min-password", "30").want("30")
	sh.pipe("", exitFailed, "passwd", "admin").want("no password")
	sh.pipe(somePassword, exitFailed, "passwd", "nobody").want(`"nobody"`)
	before.get(200, "/api/users/me")

	const spaced = " spaces are kept "
	sh.pipe(spaced+"\r\nthe rest is not\n", exitOK, "passwd", "Admin@Example.com").want("password of admin").wantNo(spaced)
	before.get(401, "/api/users/me")
	admin := s.as(s.signIn("admin", spaced))

	admin.create("ann", fields{"status": "disabled"})
	sh.pipe(somePassword, exitOK, "passwd", "ann").want("disabled", "-enable")
	s.post(403, "/api/sessions", fields{"login": "ann", "password": somePassword})
	sh.pipe(somePassword, exitOK, "passwd", "ann", "-enable").want("enabled again")
	s.signIn("ann", somePassword)
}
