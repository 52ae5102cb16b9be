package finalstore

import (
	"bufio"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"net/http"
	"strconv"
	"strings"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/internal/spool"
	"github.com/userkit/userkit/users"
)

// list writes the array aside first, since its ETag, a digest of those very
// bytes, must go out before them.
func (c *call) list() error {
	if !c.actor.Can(users.CapListUsers) {
		return users.ErrForbidden
	}
	offset, err := c.count("offset", 0)
	if err != nil {
		return err
	}
	limit, err := c.count("limit", math.MaxInt)
	if err != nil {
		return err
	}
	wire.TakeTime(c.w)
	body, digest := &spool.Buffer{}, sha256.New()
	defer body.Close()
	out := io.MultiWriter(body, digest)
	if c.r.Method == http.MethodHead {
		out = digest
	}
	if err := c.writeArray(out, offset, limit); err != nil {
		return err
	}
	if wire.NotModified(c.w, c.r, fmt.Sprintf(`"%x"`, digest.Sum(nil)[:16])) {
		return nil
	}
	wire.Private(c.w)
	c.w.Header().Set("Content-Type", contentType)
	if c.r.Method == http.MethodHead {
		return nil
	}
	if _, err := io.Copy(c.Stream(c.w, c.r), body.Reader()); err != nil {
		c.Abort(c.r, err)
	}
	return nil
}

func (c *call) writeArray(w io.Writer, offset, limit int) error {
	out := bufio.NewWriterSize(w, 32<<10)
	_ = out.WriteByte('[') // a later write reports any fault
	count := 0
	for user, err := range c.Service.All(c.r.Context(), c.actor, users.Query{Offset: offset, Context: users.ContextEdit}) {
		if err != nil {
			return err
		}
		if count == limit {
			break
		}
		if count++; count > 1 {
			_ = out.WriteByte(',')
		}
		item, _ := json.Marshal(render(&user.User)) // of strings
		if _, err := out.Write(item); err != nil {
			return err
		}
	}
	_, _ = out.WriteString("]\n")
	return out.Flush()
}

func (c *call) count(name string, fallback int) (int, error) {
	text := c.r.URL.Query().Get(name)
	if text == "" {
		return fallback, nil
	}
	if strings.Trim(text, "0123456789") != "" {
		return 0, badRequest(name + " must be a whole number from 0")
	}
	n, _ := strconv.Atoi(text) // too many digits give the largest int
	return n, nil
}
