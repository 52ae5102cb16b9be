// Package spool holds data of any length in little memory, to be read again any
// number of times: bytes in a [Buffer], and values in a [Spool].
//
// What doesn't fit in memory goes to a temporary file. That file is encrypted
// with a key that is never stored, and not even a crash leaves it behind.
package spool

import (
	"bufio"
	"encoding/gob"
	"fmt"
	"io"
	"slices"
)

const (
	batchSize       = 1000
	batchesInMemory = 4
)

// A Spool keeps its first few thousand values in memory, and the rest in a
// temporary file. T must suit encoding/gob. The zero Spool is empty and ready;
// close it after use.
type Spool[T any] struct {
	head [][]T // the first batches
	tail []T   // the batch being filled
	size int

	file    *file
	encoder *gob.Encoder
	written int // batches
}

// Len returns the number of values.
func (s *Spool[T]) Len() int { return s.size }

// Add appends a value.
func (s *Spool[T]) Add(value T) error {
	s.tail = append(s.tail, value)
	s.size++
	switch {
	case len(s.tail) < batchSize:
		return nil
	case len(s.head) < batchesInMemory:
		s.head, s.tail = append(s.head, s.tail), nil
		return nil
	}
	return s.writeTail()
}

func (s *Spool[T]) writeTail() error {
	if s.file == nil {
		file, err := newFile()
		if err != nil {
			return err
		}
		s.file, s.encoder = file, gob.NewEncoder(file)
	}
	err := s.encoder.Encode(s.tail)
	s.tail = s.tail[:0]
	s.written++
	return err
}

// Each calls visit with every value, in order and in batches, until it fails.
// visit must not change or keep a batch.
func (s *Spool[T]) Each(visit func(batch []T) error) error {
	for _, batch := range s.head {
		if err := visit(batch); err != nil {
			return err
		}
	}
	if s.written > 0 {
		decoder := gob.NewDecoder(bufio.NewReaderSize(io.NewSectionReader(s.file, 0, s.file.size), 1<<16))
		batch := make([]T, batchSize)
		for range s.written {
			clear(batch) // gob leaves zero fields as it finds them
			if err := decoder.Decode(&batch); err != nil {
				return fmt.Errorf("read a temporary file: %w", err)
			}
			if err := visit(batch); err != nil {
				return err
			}
		}
	}
	if len(s.tail) == 0 {
		return nil
	}
	return visit(slices.Clip(s.tail))
}

// Close removes the file, and leaves s empty and ready.
func (s *Spool[T]) Close() {
	s.file.close()
	*s = Spool[T]{}
}
