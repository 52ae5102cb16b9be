package main

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"os"
	"os/exec"
	"strconv"

	"github.com/userkit/userkit/store"
)

// childVariable makes this program play another part, in a process of its own.
const childVariable = "USERKIT_BENCH_CHILD"

const (
	partServePocketBase = "serve-pocketbase" // DIR ADDR
	partFillPocketBase  = "fill-pocketbase"  // DIR SIZE; prints the time taken
	partServeNothing    = "serve-nothing"    // ADDR
	partServeInstance   = "serve-instance"   // URL ADDR HOOKED
	partServeBare       = "serve-bare"       // URL ADDR
	partOpen            = "open"             // DB
)

func childCommand(ctx context.Context, part string, args ...string) *exec.Cmd {
	self, err := os.Executable()
	cmd := command(ctx, self, args...)
	cmd.Env = append(cmd.Env, childVariable+"="+part)
	if err != nil {
		cmd.Err = err
	}
	return cmd
}

// playPartIfChild returns only if this process is no child.
func playPartIfChild() {
	if part := os.Getenv(childVariable); part != "" {
		if err := play(part, os.Args[1:]); err != nil {
			log.Fatal(err)
		}
		os.Exit(0)
	}
}

func play(part string, args []string) error {
	switch part {
	case partServePocketBase:
		return servePocketBase(args[0], args[1])
	case partFillPocketBase:
		size, err := strconv.Atoi(args[1])
		if err != nil {
			return err
		}
		took, err := fillPocketBase(args[0], size)
		fmt.Print(took)
		return err
	case partServeInstance:
		return serveInstance(args[0], args[1], args[2] == "true")
	case partServeBare:
		return serveBare(args[0], args[1])
	case partOpen:
		db, err := store.Open(context.Background(), args[0])
		if err != nil {
			return err
		}
		return db.Close()
	case partServeNothing:
		return http.ListenAndServe(args[0], http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	}
	return fmt.Errorf("%s names no part: %q", childVariable, part)
}

// startNothing starts the ceiling: a handler that does nothing, asked what
// userkit is asked.
func startNothing(ctx context.Context) (*server, error) {
	s, err := launch(systemNothing, "/", func(addr string) *exec.Cmd { return childCommand(ctx, partServeNothing, addr) })
	if err == nil {
		s.path = userkitPath
	}
	return s, err
}
