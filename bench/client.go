package main

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net"
	"strconv"
	"time"
)

// A client is one keep-alive HTTP/1.1 connection. It shares the cores with the
// server that it measures, so it sends prebuilt bytes and parses next to nothing.
type client struct {
	conn net.Conn
	in   *bufio.Reader
	body bytes.Buffer
}

// A request is the bytes to send.
type request []byte

func dial(addr string) (*client, error) {
	conn, err := net.Dial("tcp", addr)
	if err != nil {
		return nil, err
	}
	return &client{conn: conn, in: bufio.NewReaderSize(conn, 64<<10)}, conn.SetDeadline(time.Now().Add(time.Hour))
}

func (c *client) close() { _ = c.conn.Close() }

// do returns the reply's body, which the next call overwrites. A status other
// than 2xx is an error.
func (c *client) do(r request) ([]byte, error) {
	if _, err := c.conn.Write(r); err != nil {
		return nil, err
	}
	status, length, err := c.readHead()
	c.body.Reset()
	switch {
	case err != nil:
	case length == chunked:
		err = c.readChunks()
	default:
		err = c.readBody(length)
	}
	if err == nil && status/100 != 2 {
		line, _, _ := bytes.Cut(r, []byte(" HTTP/"))
		err = fmt.Errorf("%s: status %d: %s", line, status, &c.body)
	}
	return c.body.Bytes(), err
}

const chunked = -1

func (c *client) readLine() ([]byte, error) {
	line, err := c.in.ReadSlice('\n')
	return bytes.TrimSpace(line), err
}

// readHead knows header names only as Go's server spells them.
func (c *client) readHead() (status, length int, err error) {
	line, err := c.readLine()
	if rest, ok := bytes.CutPrefix(line, []byte("HTTP/1.1 ")); ok && len(rest) >= 3 {
		status, err = strconv.Atoi(string(rest[:3]))
	}
	for err == nil && len(line) > 0 {
		line, err = c.readLine()
		if value, ok := bytes.CutPrefix(line, []byte("Content-Length: ")); ok {
			length, err = strconv.Atoi(string(value))
		} else if string(line) == "Transfer-Encoding: chunked" {
			length = chunked
		}
	}
	return status, length, err
}

func (c *client) readBody(length int) error {
	c.body.Grow(length)
	part := c.body.AvailableBuffer()[:length]
	_, err := io.ReadFull(c.in, part)
	c.body.Write(part)
	return err
}

func (c *client) readChunks() error {
	for {
		line, err := c.readLine()
		if err != nil {
			return err
		}
		length, err := strconv.ParseUint(string(line), 16, 31)
		if err != nil {
			return err
		}
		if err := c.readBody(int(length)); err != nil {
			return err
		}
		if _, err := c.readLine(); err != nil || length == 0 {
			return err
		}
	}
}
