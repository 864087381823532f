// Package junit writes test results as JUnit XML, which CI systems display.
package junit

import (
	"encoding/xml"
	"fmt"
	"os"
	"strings"
	"time"
)

// Case is one result.
type Case struct {
	Name    string
	Took    time.Duration
	Failure string // empty if it passed
	Skipped string // why it was not decided, if it did not fail
	Output  string
}

type suite struct {
	XMLName  xml.Name   `xml:"testsuite"`
	Name     string     `xml:"name,attr"`
	Tests    int        `xml:"tests,attr"`
	Failures int        `xml:"failures,attr"`
	Skipped  int        `xml:"skipped,attr,omitempty"`
	Cases    []testCase `xml:"testcase"`
}

type testCase struct {
	Name    string  `xml:"name,attr"`
	Class   string  `xml:"classname,attr"`
	Seconds float64 `xml:"time,attr"`
	Failure *remark `xml:"failure"`
	Skipped *remark `xml:"skipped"`
	Output  string  `xml:"system-out,omitempty"`
}

type remark struct {
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

func remarkOf(text string) *remark {
	summary, _, _ := strings.Cut(text, "\n")
	return &remark{Message: summary, Text: text}
}

// Write saves the cases as one suite. A name that recurs gets a number, since CI systems merge cases of one name.
func Write(path, name string, cases []Case) error {
	report, taken := suite{Name: name, Tests: len(cases)}, map[string]bool{}
	for _, c := range cases {
		entry := testCase{Name: c.Name, Class: name, Seconds: float64(c.Took.Milliseconds()) / 1000, Output: c.Output}
		for n := 2; taken[entry.Name]; n++ {
			entry.Name = fmt.Sprintf("%s (%d)", c.Name, n)
		}
		if taken[entry.Name] = true; c.Failure != "" {
			entry.Failure = remarkOf(c.Failure)
			report.Failures++
		} else if c.Skipped != "" {
			entry.Skipped = remarkOf(c.Skipped)
			report.Skipped++
		}
		report.Cases = append(report.Cases, entry)
	}
	text, err := xml.MarshalIndent(report, "", "  ")
	if err != nil {
		return err
	}
	return os.WriteFile(path, append(append([]byte(xml.Header), text...), '\n'), 0o644)
}
