package spool

import (
	"context"
	"errors"
	"io"
)

// An Input makes a stream readable many times, by one goroutine at a time.
type Input struct {
	ctx         context.Context
	data        io.ReadSeeker
	start, size int64
	buffer      Buffer
}

// NewInput uses r in place, from its current offset, if it can seek, and
// otherwise copies it to a [Buffer]. Reading fails once ctx is done. Errors from
// r are returned as they are.
func NewInput(ctx context.Context, r io.Reader) (*Input, error) {
	if seeker, ok := r.(io.ReadSeeker); ok {
		if start, err := seeker.Seek(0, io.SeekCurrent); err == nil {
			end, err := seeker.Seek(0, io.SeekEnd)
			if err == nil {
				return &Input{ctx: ctx, data: seeker, start: start, size: end - start}, nil
			}
		}
	}
	in := &Input{ctx: ctx}
	size, err := io.Copy(&in.buffer, cancellable{ctx, r})
	if err != nil {
		in.Close()
		return nil, err
	}
	in.data, in.size = in.buffer.Reader(), size
	return in, nil
}

// Reader returns a new reader of the whole input.
func (in *Input) Reader() *io.SectionReader { return io.NewSectionReader(in, 0, in.size) }

// ReadAt implements [io.ReaderAt], except that calls must not overlap.
func (in *Input) ReadAt(p []byte, offset int64) (int, error) {
	if _, err := in.data.Seek(in.start+offset, io.SeekStart); err != nil {
		return 0, err
	}
	// Unlike io.ReadFull, this keeps the source's own io.ErrUnexpectedEOF apart from its end.
	for read := 0; ; {
		n, err := cancellable{in.ctx, in.data}.Read(p[read:])
		if read += n; read == len(p) && (err == nil || errors.Is(err, io.EOF)) {
			return read, nil
		}
		if err != nil {
			return read, err
		}
	}
}

// Close removes the copy, if one was made. It doesn't close the stream.
func (in *Input) Close() { in.buffer.Close() }

type cancellable struct {
	ctx context.Context
	r   io.Reader
}

func (c cancellable) Read(p []byte) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	return c.r.Read(p)
}
