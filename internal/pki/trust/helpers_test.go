package trust_test

import "time"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func year(y int) time.Time { return time.Date(y, 1, 1, 0, 0, 0, 0, time.UTC) }
