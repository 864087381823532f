// Package junit writes test results as JUnit XML, which CI systems display.
package junit

import (
	"encoding/xml"
	"os"
	"strings"
	"time"
)

// Case is one result.
type Case struct {
	Name    string
	Took    time.Duration
	Failure string // empty if it passed
	Output  string
}

type suite struct {
	XMLName  xml.Name   `xml:"testsuite"`
	Name     string     `xml:"name,attr"`
	Tests    int        `xml:"tests,attr"`
	Failures int        `xml:"failures,attr"`
	Cases    []testCase `xml:"testcase"`
}

type testCase struct {
	Name    string   `xml:"name,attr"`
	Class   string   `xml:"classname,attr"`
	Seconds float64  `xml:"time,attr"`
	Failure *failure `xml:"failure"`
	Output  string   `xml:"system-out,omitempty"`
}

type failure struct {
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

// Write saves the cases as one suite.
func Write(path, name string, cases []Case) error {
	report := suite{Name: name, Tests: len(cases)}
	for _, c := range cases {
		entry := testCase{Name: c.Name, Class: name, Seconds: float64(c.Took.Milliseconds()) / 1000, Output: c.Output}
		if c.Failure != "" {
			summary, _, _ := strings.Cut(c.Failure, "\n")
			entry.Failure = &failure{Message: summary, Text: c.Failure}
			report.Failures++
		}
		report.Cases = append(report.Cases, entry)
	}
	text, err := xml.MarshalIndent(report, "", "  ")
	if err != nil {
		return err
	}
	return os.WriteFile(path, append(append([]byte(xml.Header), text...), '\n'), 0o644)
}
