// Package xstime reads creation times: xs:dateTime and xs:date.
package xstime

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// The lexical forms of xs:date and xs:dateTime.
const (
	datePattern = `(-?(?:[1-9]\d{4,8}|\d{4}))-(\d\d)-(\d\d)`     // groups 1 to 3
	timePattern = `(?:T(\d\d):([0-5]\d):([0-5]\d)(?:\.(\d+))?)?` // groups 4 to 6, and the fraction
	zonePattern = `(Z|[+-](?:(?:0\d|1[0-3]):[0-5]\d|14:00))?`    // group 8
)

var lexical = regexp.MustCompile("^" + datePattern + timePattern + zonePattern + "$")

const (
	secondsPerMinute = 60
	secondsPerHour   = 60 * secondsPerMinute
	secondsPerDay    = 24 * secondsPerHour
)

// A Time is a value, not a spelling. Two are equal if both have a zone and are
// the same instant, or neither has one and they read the same on a clock. A
// date never equals a dateTime.
type Time struct {
	seconds     int64
	fraction    string // without trailing zeros; any precision
	date, zoned bool
}

// Parse reads s, which has no white space around it.
func Parse(s string) (Time, error) {
	bad := func() (Time, error) {
		return Time{}, fmt.Errorf("%.60q is not a date such as 2026-12-01 or a time such as 2026-12-01T09:30:00Z", s)
	}
	m := lexical.FindStringSubmatch(s)
	if m == nil {
		return bad()
	}
	var n [7]int
	for i := 1; i < len(n); i++ {
		n[i], _ = strconv.Atoi(m[i]) // absent parts are zero
	}
	t := Time{fraction: strings.TrimRight(m[7], "0"), date: m[4] == "", zoned: m[8] != ""}
	day := time.Date(n[1], time.Month(n[2]), n[3], 0, 0, 0, 0, time.UTC)
	clock := n[4]*secondsPerHour + n[5]*secondsPerMinute + n[6]
	pastMidnight := clock > secondsPerDay || clock == secondsPerDay && t.fraction != "" // 24:00:00 itself is allowed
	if int(day.Month()) != n[2] || day.Day() != n[3] || pastMidnight {
		return bad()
	}
	t.seconds = day.Unix() + int64(clock)
	if zone := m[8]; len(zone) > 1 {
		hours, _ := strconv.Atoi(zone[:3])
		minutes, _ := strconv.Atoi(zone[:1] + zone[4:])
		t.seconds -= int64(hours*secondsPerHour + minutes*secondsPerMinute)
	}
	return t, nil
}

// maxZoneOffset is how far ahead of UTC a time zone can be.
const maxZoneOffset = 14 * time.Hour

// Earliest returns the first whole second that t can mean. That is the start
// of the day for a date, and with no zone it is in the zone that is furthest ahead.
func (t Time) Earliest() time.Time {
	instant := time.Unix(t.seconds, 0)
	if t.zoned {
		return instant
	}
	return instant.Add(-maxZoneOffset)
}
