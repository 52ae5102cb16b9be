package main

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"time"
)

// command is like [exec.CommandContext], but it stops the program gently, and
// keeps the caller's userkit settings from it.
func command(ctx context.Context, name string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "USERKIT_") })
	cmd.Cancel = func() error { return cmd.Process.Signal(os.Interrupt) }
	cmd.WaitDelay = time.Minute
	return cmd
}

// A process is a running program whose memory is watched.
type process struct {
	cmd    *exec.Cmd
	stderr bytes.Buffer
	ended  chan struct{}
	err    error        // set once ended
	peak   atomic.Int64 // of RssAnon, in bytes; 0 where there is no /proc
}

func start(cmd *exec.Cmd) (*process, error) {
	p := &process{cmd: cmd, ended: make(chan struct{})}
	cmd.Stderr = &p.stderr
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	go func() {
		p.err = cmd.Wait()
		close(p.ended)
	}()
	go p.watchMemory()
	return p, nil
}

// complete runs cmd to its end.
func complete(cmd *exec.Cmd) (*process, error) {
	p, err := start(cmd)
	if err != nil {
		return nil, err
	}
	if <-p.ended; p.err != nil {
		return nil, p.failure()
	}
	return p, nil
}

func (p *process) failure() error {
	return fmt.Errorf("%s ended (%s):\n%s", filepath.Base(p.cmd.Path), p.cmd.ProcessState, &p.stderr)
}

func (p *process) stop() {
	_ = p.cmd.Cancel() // It may have ended already.
	select {
	case <-p.ended:
	case <-time.After(p.cmd.WaitDelay):
		_ = p.cmd.Process.Kill()
		<-p.ended
	}
}

// await returns once ready does, or with an error if the process ends first.
func (p *process) await(ready func() error) error {
	deadline := time.Now().Add(time.Minute)
	for {
		err := ready()
		if err == nil {
			return nil
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("%s did not get ready: %w", filepath.Base(p.cmd.Path), err)
		}
		select {
		case <-p.ended:
			return p.failure()
		case <-time.After(200 * time.Microsecond):
		}
	}
}

// watchMemory looks more often at first, for the sake of short-lived processes.
func (p *process) watchMemory() {
	for pause := time.Millisecond; ; pause = min(2*pause, 50*time.Millisecond) {
		p.sampleMemory()
		select {
		case <-p.ended:
			return
		case <-time.After(pause):
		}
	}
}

// sampleMemory reads RssAnon: the process's own memory, without mapped files.
func (p *process) sampleMemory() {
	var kib int64
	_, _ = fmt.Sscan(procField(fmt.Sprint(p.cmd.Process.Pid, "/status"), "RssAnon"), &kib) // 0 if unknown
	p.peak.Store(max(p.peak.Load(), kib<<10))
}

// procField returns a value from a file of "name: value" lines in /proc, or "".
func procField(file, name string) string {
	text, _ := os.ReadFile("/proc/" + file)
	for line := range strings.Lines(string(text)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == name {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

// freeAddr returns a loopback address that nothing listens on.
func freeAddr() (string, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	return listener.Addr().String(), listener.Close()
}
