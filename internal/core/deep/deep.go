// Package deep copies and compares card state: plain data made of exported
// fields, slices, maps and pointers, with no cycles.
package deep

import (
	"bytes"
	"reflect"
)

// Assign makes *dst equal to *src and shares no memory with it. It keeps dst's
// own pointers where both have one, so references into dst stay valid.
func Assign[T any](dst, src *T) { assign(reflect.ValueOf(dst).Elem(), reflect.ValueOf(src).Elem()) }

func assign(dst, src reflect.Value) {
	switch src.Kind() {
	case reflect.Struct:
		for i := range src.NumField() {
			assign(dst.Field(i), src.Field(i))
		}
	case reflect.Array:
		for i := range src.Len() {
			assign(dst.Index(i), src.Index(i))
		}
	case reflect.Pointer, reflect.Slice, reflect.Map:
		if src.IsNil() {
			dst.SetZero()
			return
		}
		assignReference(dst, src)
	default:
		dst.Set(src)
	}
}

func assignReference(dst, src reflect.Value) {
	switch {
	case src.Kind() == reflect.Pointer:
		if dst.IsNil() {
			dst.Set(reflect.New(src.Type().Elem()))
		}
		assign(dst.Elem(), src.Elem())
	case src.Kind() == reflect.Map:
		fresh := reflect.MakeMapWithSize(src.Type(), src.Len())
		for entries := src.MapRange(); entries.Next(); {
			element := reflect.New(src.Type().Elem()).Elem()
			assign(element, entries.Value())
			fresh.SetMapIndex(entries.Key(), element)
		}
		dst.Set(fresh)
	case isBytes(src):
		dst.SetBytes(bytes.Clone(src.Bytes()))
	default:
		fresh := reflect.MakeSlice(src.Type(), src.Len(), src.Len())
		reflect.Copy(fresh, dst)
		for i := range src.Len() {
			assign(fresh.Index(i), src.Index(i))
		}
		dst.Set(fresh)
	}
}

func isBytes(slice reflect.Value) bool { return slice.Type().Elem().Kind() == reflect.Uint8 }

// Equal reports whether a and b hold the same data; nil equals empty. It runs
// after every command, where reflect.DeepEqual's cycle check costs too much.
func Equal[T any](a, b *T) bool { return equal(reflect.ValueOf(a), reflect.ValueOf(b)) }

func equal(a, b reflect.Value) bool {
	switch a.Kind() {
	case reflect.Struct:
		for i := range a.NumField() {
			if !equal(a.Field(i), b.Field(i)) {
				return false
			}
		}
		return true
	case reflect.Pointer:
		if a.IsNil() || b.IsNil() {
			return a.IsNil() == b.IsNil()
		}
		return equal(a.Elem(), b.Elem())
	case reflect.Slice, reflect.Array, reflect.Map:
		return a.Len() == b.Len() && equalElements(a, b)
	default:
		return a.Equal(b)
	}
}

func equalElements(a, b reflect.Value) bool {
	switch {
	case a.Kind() == reflect.Map:
		for entries := a.MapRange(); entries.Next(); {
			if other := b.MapIndex(entries.Key()); !other.IsValid() || !equal(entries.Value(), other) {
				return false
			}
		}
	case a.Kind() == reflect.Slice && isBytes(a):
		return bytes.Equal(a.Bytes(), b.Bytes())
	default:
		for i := range a.Len() {
			if !equal(a.Index(i), b.Index(i)) {
				return false
			}
		}
	}
	return true
}
