package batch_test

import (
	"archive/zip"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"

	"github.com/softcos/softcos/internal/cli/batch"
	"github.com/softcos/softcos/internal/testkit/testbed"
	"github.com/softcos/softcos/personalize"
)

const (
	first  = "3104990000000000025"
	second = "3104990000000010000"
	clean  = "number,balance,expires,holder.name\n" + first + ",12.30,2030-01-02,张三\n" + second + ",1000,,\n"
)

func newJob(t *testing.T, table string) *batch.Job {
	t.Helper()
	profile, err := personalize.Load("transit")
	if err != nil {
		t.Fatal(err)
	}
	folder := t.TempDir()
	return &batch.Job{Table: testbed.Write(t, folder, "table", table), Folder: filepath.Join(folder, "box"), Profile: profile}
}

func issue(ctx context.Context, job *batch.Job, progress func(int)) (kept int, err error) {
	plan, err := job.Check(ctx)
	if err != nil {
		return 0, err
	}
	return plan.Issue(ctx, progress)
}

// issued returns the folder's visible files by name.
func issued(t *testing.T, job *batch.Job) map[string]string {
	t.Helper()
	if _, err := issue(t.Context(), job, func(int) {}); err != nil {
		t.Fatal(err)
	}
	files := map[string]string{}
	entries, _ := os.ReadDir(job.Folder)
	for _, entry := range entries {
		if entry.Name() != ".softcos-batch" {
			files[entry.Name()] = testbed.Read(t, filepath.Join(job.Folder, entry.Name()))
		}
	}
	return files
}

func encoded(t *testing.T, as encoding.Encoding, text string) string {
	t.Helper()
	raw, err := as.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return raw
}

// workbook has a cover sheet, then the rows. numberFormat, if not 0, is that of the first column.
func workbook(t *testing.T, numberFormat int, rows ...[]any) string {
	t.Helper()
	book := excelize.NewFile()
	_, err := book.NewSheet("名单")
	for i, row := range rows {
		err = errors.Join(err, book.SetSheetRow("名单", fmt.Sprint("A", i+1), &row))
	}
	style, styleErr := book.NewStyle(&excelize.Style{NumFmt: numberFormat})
	err = errors.Join(err, styleErr, book.SetCellStyle("名单", "A1", "A9", style), book.SetCellStr("Sheet1", "A1", "封面"))
	file, writeErr := book.WriteToBuffer()
	if err = errors.Join(err, writeErr); err != nil {
		t.Fatal(err)
	}
	return file.String()
}

// workbookFrom1904 counts days as Excel for the Mac did. C2 is a date.
func workbookFrom1904(t *testing.T, rows ...[]any) string {
	t.Helper()
	const shortDate = 14
	book, err := excelize.OpenReader(strings.NewReader(workbook(t, 0, rows...)))
	if err != nil {
		t.Fatal(err)
	}
	style, err := book.NewStyle(&excelize.Style{NumFmt: shortDate})
	err = errors.Join(err, book.SetCellStyle("名单", "C2", "C2", style), book.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: new(true)}))
	file, writeErr := book.WriteToBuffer()
	if err = errors.Join(err, writeErr); err != nil {
		t.Fatal(err)
	}
	return file.String()
}

// bareSheet is no sound workbook, so only a count of its rows can call it too long.
func bareSheet(t *testing.T, rows int) string {
	t.Helper()
	var file strings.Builder
	archive := zip.NewWriter(&file)
	sheet, err := archive.CreateHeader(&zip.FileHeader{Name: "xl/worksheets/sheet1.xml"})
	if err == nil {
		_, err = io.WriteString(sheet, "<row><v>title</v></row><row></row>"+strings.Repeat("<row><v>1</v><v>2</v></row>", 1+rows))
	}
	if err = errors.Join(err, archive.Close()); err != nil {
		t.Fatal(err)
	}
	return file.String()
}

func TestOfficeFormsGiveTheCleanCards(t *testing.T) {
	want := issued(t, newJob(t, clean))
	if len(want) != 3 || !strings.Contains(want[first+".json"], `"balance_fen": 1230`) || !strings.Contains(want[first+".json"], "D5C5C8FD") {
		t.Fatalf("the clean table gives %d files, or a wrong first card", len(want))
	}
	crlf := strings.ReplaceAll(clean, "\n", "\r\n")
	for name, table := range map[string]string{
		"BOM and CRLF":         "\uFEFF" + crlf,
		"GB18030":              encoded(t, simplifiedchinese.GB18030, crlf),
		"UTF-16 with tabs":     encoded(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), strings.ReplaceAll(crlf, ",", "\t")),
		"semicolons":           "sep=;\n" + strings.ReplaceAll(clean, ",", ";"),
		"title and empty rows": "十二月发卡名单, 第一批\n\n,,,\n" + strings.ReplaceAll(clean, "\n", ",\n,,,\n\n"),
		"header case":          strings.Replace(clean, "number,balance,expires", " Card Number , BALANCE,Expires", 1),
		"Chinese, full-width":  "序号,卡号,余额（元）,有效期,holder.name\n1,３１０４９９０００００００００００２５,１２．３,2030年1月2日,张三\n2," + second + ",\"¥1,000.00\",,\n",
		"Chinese, in fen":      "卡号,余额(分),有效期至,姓名,状态,卡种\n" + first + ",1230,20300102,\u200B张三,正常,普通卡\n" + second + ",\"100,000\",,,,\n",
		"as show prints it":    "serial,balance_fen,expires,name,kind,balance limit\n0" + first + ",1230,2030-01-02,张三,01 (ordinary),1000.00\n0" + second + ",100000,,,,\n",
		"xlsx, dates from 1904": workbookFrom1904(t, []any{"number", "balance", "expires", "holder.name"},
			[]any{first, 12.3, 46023, "张三"}, []any{second, 1000}), // 46023 days after 1904-01-01
		"digits kept as text": strings.NewReplacer(first, `"=""`+first+`"""`, second, "'"+second, "2030-01-02", "2030/1/2 0:00").Replace(clean),
		"xlsx": workbook(t, 0, []any{"发卡名单"}, nil, []any{"Number", "Balance", "Expires", "Holder.Name"},
			[]any{first, 12.300000000000001, time.Date(2030, 1, 2, 0, 0, 0, 0, time.UTC), "张三"}, nil, []any{second, 1000}),
	} {
		t.Run(name, func(t *testing.T) {
			if diff := cmp.Diff(want, issued(t, newJob(t, table))); diff != "" {
				t.Error(diff)
			}
		})
	}
}

func TestManifestStaysText(t *testing.T) {
	lines := strings.Split(issued(t, newJob(t, clean))[batch.ManifestName], "\r\n")
	if !strings.HasPrefix(lines[0], "number,file,") || !strings.Contains(lines[0], "purchase") || strings.Count(lines[1], `,"=""`) < 7 ||
		!strings.HasPrefix(lines[1], `"=""`+first+`""",`+first+".json,") {
		t.Errorf("the manifest is %q", lines)
	}
}

func TestFaultyTablesWriteNothing(t *testing.T) {
	for _, tt := range []struct{ table, want string }{
		{clean + "3.10E+18,1,,\n", `row 4: number: "3.10E+18" was rounded by a spreadsheet`},
		{workbook(t, 0, []any{"number"}, []any{first}, []any{3.10499e18}), "row 3: number: \"3.10499E+18\" was rounded"},
		{workbook(t, 1, []any{"number"}, []any{3.10499000000001e18}), "row 2: number: \"3.10499E+18\" was rounded"},
		{clean + "3104 9900 0000 0000 025,1,,\n", "row 4: " + first + " is a duplicate of row 2"},
		{"title\n" + clean + "3104990000000000033,1.234,,\n", `row 5: balance: "1.234" is not an amount`},
		{clean + "3104990000000000033,1,01/02/2030,\n", "row 4: expires: \"01/02/2030\" could be"},
		{clean + "../../etc,1,,\n", "row 4: number:"},
		{clean + ",1,,\n", "row 4: number is empty"},
		{clean + "3104990000000000033,1,,,extra\n", `"extra" stands in column 5, which has no header`},
		{"number,balanse\n" + first + ",1\n", `column "balanse": unknown field "balanse"; did you mean "balance"?`},
		{"number,balance,余额\n" + first + ",1,2\n", `two columns are "balance"`},
		{"number,客户姓名\n" + first + ",1\n", `unknown field "客户姓名"; did you mean "姓名"?`},
		{"number,remaining balance\n" + first + ",1\n", `the nearest names are balance, `},
		{"number,余额(分)\n" + first + ",12.50\n", `row 2: balance: "12.50" is not an amount in fen`},
		{clean + "0" + first + ",1,,\n", "row 4: " + first + " is a duplicate of row 2"},
		{"number\n" + strings.Repeat("1\n", 1_000_001), "more than the limit of 1000000 rows"},
		{bareSheet(t, 1_000_001), "more than the limit of 1000000 rows"},
		{bareSheet(t, 1_000_000), "not a workbook"},
		{"name,age\nA,3\n", `no header row has a column "number"`},
		{"number\n", "no rows"},
		{"", "no header row"},
		{"number\n\"" + strings.Repeat("1\n", 100_000), "is a quote left open"},
		{"number,备注\n" + first + ",\"open\n3104990000000000033,x\n", "row 2: a cell runs on over the rows below"},
		{"\xD0\xCF\x11\xE0", "save it as .xlsx or CSV"},
		{"PK\x03\x04 cut short", "not a workbook"},
	} {
		job := newJob(t, tt.table)
		if _, err := issue(t.Context(), job, func(int) {}); err == nil || !strings.Contains(err.Error(), tt.want) {
			t.Errorf("got %v, want %s", err, tt.want)
		}
		if _, err := os.Stat(job.Folder); err == nil {
			t.Errorf("%s: the folder was made", tt.want)
		}
	}
}

func TestInterruptedBatchResumes(t *testing.T) {
	table := "number\n"
	for i := range 100 {
		table += fmt.Sprintf("3104990000000001%03d\n", i)
	}
	job, checked := newJob(t, table), ""
	job.Checking = func(done, rows int) { checked = fmt.Sprint(done, " of ", rows) }
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	if _, err := issue(ctx, job, func(int) { interrupt() }); !errors.Is(err, context.Canceled) || checked != "100 of 100" {
		t.Fatalf("got %v, after checking %s", err, checked)
	}
	if kept, err := issue(t.Context(), job, func(int) {}); err != nil || kept == 0 || kept == 100 {
		t.Fatalf("kept %d; %v", kept, err)
	}
	if diff := cmp.Diff(issued(t, newJob(t, table)), issued(t, job)); diff != "" {
		t.Error(diff)
	}
}

func TestOtherCardsInTheFolderAreNeverKeptOrOverwritten(t *testing.T) {
	job := newJob(t, clean)
	before := issued(t, job)
	job.Table = testbed.Write(t, t.TempDir(), "changed.csv", strings.Replace(clean, "12.30", "50", 1))
	if _, err := issue(t.Context(), job, func(int) {}); err == nil || !strings.Contains(err.Error(), "row 2: "+filepath.Join(job.Folder, first)+".json exists") {
		t.Errorf("got %v", err)
	}
	job.Force = true
	if after := issued(t, job); after[first+".json"] == before[first+".json"] || !strings.Contains(after[first+".json"], `"balance_fen": 5000`) {
		t.Error("Force does not issue the card again")
	}
}
