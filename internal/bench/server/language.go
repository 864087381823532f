package server

import (
	"net/http"

	"github.com/softcos/softcos/internal/text/language"
)

// askedLanguage reads the query's lang. Neither the server's own language nor
// Accept-Language counts, since programs match what the API says.
func askedLanguage(r *http.Request) (asked language.Language, err error) {
	if query := r.URL.Query(); query.Has("lang") {
		err = asked.UnmarshalText([]byte(query.Get("lang")))
	}
	return asked, err
}

func languageOf(r *http.Request) language.Language {
	asked, _ := askedLanguage(r) // knownLanguage refuses the request
	return asked
}

func knownLanguage(next http.Handler) http.HandlerFunc {
	return answering(func(w http.ResponseWriter, r *http.Request) error {
		if _, err := askedLanguage(r); err != nil {
			return badRequest(fieldError{"lang", err})
		}
		next.ServeHTTP(w, r)
		return nil
	})
}
