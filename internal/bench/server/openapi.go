package server

import (
	"bytes"
	_ "embed" // for the description's fixed part
	"encoding/json"
	"strings"

	"github.com/softcos/softcos/applet"
	"github.com/softcos/softcos/internal/bench/hostapi"
)

//go:embed openapi_base.json
var openAPIBase []byte

type schema struct {
	Type        string            `json:"type"`
	Description string            `json:"description,omitempty"`
	Items       *schema           `json:"items,omitempty"`
	Properties  map[string]schema `json:"properties,omitempty"`
	Required    []string          `json:"required,omitempty"`
}

const hostOperation = `{"parameters": [{"$ref": "#/components/parameters/Lang"}],
	"post": {"tags": ["host"], "operationId": NAME, "summary": SUMMARY,
	"requestBody": {"required": true, "content": {"application/json": {"schema": SCHEMA}}},
	"responses": {"200": {"$ref": "#/components/responses/HostResult"}, "default": {"$ref": "#/components/responses/Failure"}}}}`

// OpenAPI describes the control API, with a path for each of the host's actions.
func OpenAPI() []byte {
	var paths []string
	for _, service := range hostapi.Actions() {
		operation := strings.NewReplacer("NAME", jsonOf("host-"+service.Name), "SUMMARY", jsonOf(service.Summary), "SCHEMA", jsonOf(requestSchema(service)))
		paths = append(paths, jsonOf("/v1/host/"+service.Name)+": "+operation.Replace(hostOperation)+",")
	}
	var out bytes.Buffer
	joined := bytes.Replace(openAPIBase, []byte(`"paths": {`), []byte(`"paths": {`+strings.Join(paths, "")), 1)
	joined = bytes.Replace(joined, []byte(`["CARD TYPES"]`), []byte(jsonOf(applet.Types())), 1)
	if err := json.Indent(&out, joined, "", "  "); err != nil {
		panic("server: the OpenAPI description is not JSON: " + err.Error())
	}
	return out.Bytes()
}

func jsonOf[T string | []string | schema | Failure](v T) string {
	text, _ := json.Marshal(v) // plain data
	return string(text)
}

func requestSchema(service hostapi.Action) schema {
	request := schema{Type: "object", Properties: map[string]schema{}}
	for _, param := range service.Params {
		name, property := strings.ReplaceAll(param.Name, "-", "_"), schema{Type: "string", Description: param.Help}
		if param.Default != "" {
			property.Description += "; default " + param.Default
		}
		switch {
		case param.Money:
			name, property.Type = name+"_fen", "integer"
			property.Description = strings.NewReplacer(", in yuan", "", " in yuan", "").Replace(property.Description) + " (in fen)"
		case param.Switch:
			property.Type = "boolean"
		}
		if param.Repeated {
			property = schema{Type: "array", Description: property.Description, Items: &schema{Type: property.Type}}
		}
		if request.Properties[name] = property; param.Required {
			request.Required = append(request.Required, name)
		}
	}
	return request
}
