package server

import (
	"bytes"
	"embed"
	"io/fs"
	"net/http"
)

//go:embed page
var pageFiles embed.FS

// addPage serves the page and its messages. They tell nothing of the cards, and so need no token.
func (s *Server) addPage(mux *http.ServeMux) {
	files, _ := fs.Sub(pageFiles, "page") // embedded, so it is there
	index, _ := fs.ReadFile(files, "index.html")
	index = bytes.Replace(index, []byte(`lang="en"`), []byte(`lang="`+s.config.Language.Tag()+`"`), 1)
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		_, _ = w.Write(index) // the client has gone
	})
	mux.HandleFunc("GET /messages.json", answering(writeMessages))
	mux.Handle("GET /{file}", http.FileServerFS(files))
}

func writeMessages(w http.ResponseWriter, r *http.Request) error {
	messages, err := languageOf(r).Messages()
	if err != nil {
		return err
	}
	return writeJSON(w, messages)
}
