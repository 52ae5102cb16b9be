package main

func Example() {
	main()
	// Output:
	// mo may close threads: true
	// a search for LE finds 3
	// mo disabled troll
	// mo can't disable ann: this user holds a capability or a level that you don't
	//
	// Next: keep the users with sqlite.Open in place of memory.New, or see ./examples/minimal for HTTP.
}
