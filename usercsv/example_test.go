package usercsv_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/usercsv"
	"github.com/userkit/userkit/users"
)

func ExampleImport() {
	svc, err := users.New(memory.New(), users.Config{})
	if err != nil {
		log.Fatal(err)
	}
	file := strings.NewReader("Login;E-mail Address;Role;Shoe size\nann;ann@example.com;Admin;38\nbob;bob@example.com;;44\n")

	report, err := usercsv.Import(context.Background(), svc, users.System, file, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(report.Created, "created")
	fmt.Println(report.Warnings[0])
	// Output:
	// 2 created
	// the column "Shoe size" is unknown and was left out; to keep it, name it meta.KEY
}

func ExampleExport() {
	svc, err := users.New(memory.New(), users.Config{})
	if err != nil {
		log.Fatal(err)
	}
	admins := users.Query{Roles: []string{"admin"}}
	if err := usercsv.Export(context.Background(), svc, users.System, os.Stdout, admins, nil); err != nil {
		log.Fatal(err)
	}
}

func ExampleWriter() {
	var file strings.Builder
	w := usercsv.NewWriter(&file)
	if err := w.Write("eve", "=HYPERLINK(A1)", "a;=1", "Editor, Member"); err != nil {
		log.Fatal(err)
	}
	if err := w.Flush(); err != nil {
		log.Fatal(err)
	}
	fmt.Print(strings.TrimSpace(file.String()))
	// Output: eve,'=HYPERLINK(A1),"a;=1","Editor, Member"
}
