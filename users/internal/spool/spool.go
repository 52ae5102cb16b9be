// Package spool holds a long run of values in little memory, to be read again
// any number of times.
package spool

import (
	"bufio"
	"encoding/gob"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
)

const (
	batchSize       = 1000
	batchesInMemory = 4
)

// A Spool keeps its first few thousand values in memory, and the rest in a
// temporary file that only its owner can read. T must suit encoding/gob. The
// zero Spool is empty and ready; close it after use.
type Spool[T any] struct {
	head [][]T // the first batches
	tail []T   // the batch being filled
	size int

	file    *os.File
	linked  bool // the file still has its name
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
	if err := s.writeTail(); err != nil {
		return fmt.Errorf("write a temporary file: %w", err)
	}
	return nil
}

func (s *Spool[T]) writeTail() error {
	if s.file == nil {
		file, err := os.CreateTemp("", "userkit-*.spool")
		if err != nil {
			return err
		}
		// Where an open file can lose its name, not even a crash leaves it behind.
		s.file, s.linked, s.encoder = file, os.Remove(file.Name()) != nil, gob.NewEncoder(file)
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
		decoder := gob.NewDecoder(bufio.NewReaderSize(io.NewSectionReader(s.file, 0, math.MaxInt64), 1<<16))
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
	if s.file != nil {
		_ = s.file.Close() // its content is no longer needed
		if s.linked {
			_ = os.Remove(s.file.Name())
		}
	}
	*s = Spool[T]{}
}
