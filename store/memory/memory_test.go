package memory_test

import (
	"testing"

	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/store/storetest"
	"github.com/userkit/userkit/users"
)

func TestStore(t *testing.T) {
	storetest.Run(t, func(*testing.T) users.Store { return memory.New() })
}
