package sqlstore

import (
	"errors"
	"testing"

	"github.com/userkit/userkit/users"
)

func TestARecordIsReadByItsVersion(t *testing.T) {
	for version, want := range map[byte]error{0: errDamaged, 1: nil, recordVersion: nil, recordVersion + 1: errNewerRecord} {
		record := packCredential(&users.Credential{UserID: 7, Secret: "hash"})
		record[0] = version
		var c users.Credential
		if err := unpackCredential(record, &c); !errors.Is(err, want) || err == nil && c.UserID != 7 {
			t.Errorf("version %d gives user %d and the error %v, want %v", version, c.UserID, err, want)
		}
	}
}
