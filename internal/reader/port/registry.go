package port

import (
	"sync"

	"github.com/softcos/softcos/internal/reader"
)

// maxContexts bounds what programs that never release one can leak.
const maxContexts = 10_000

// registry finds contexts and handles by number, from any connection: the DLL has one for each thread that is in a call.
// A context ends with the connection that established it.
type registry struct {
	mu       sync.Mutex
	contexts map[uint32]ownedContext
	handles  map[uint32]*reader.Context
}

type ownedContext struct {
	*reader.Context
	owner *session
}

func newRegistry() *registry {
	return &registry{contexts: map[uint32]ownedContext{}, handles: map[uint32]*reader.Context{}}
}

func (r *registry) establish(owner *session) (uint32, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.contexts) >= maxContexts {
		return 0, reader.NoMemory
	}
	context := owner.service.Establish()
	r.contexts[context.ID()] = ownedContext{context, owner}
	return context.ID(), nil
}

func (r *registry) context(id uint32) (*reader.Context, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if found, ok := r.contexts[id]; ok {
		return found.Context, nil
	}
	return nil, reader.InvalidHandle
}

func (r *registry) release(context *reader.Context) {
	r.mu.Lock()
	delete(r.contexts, context.ID())
	for id, holder := range r.handles {
		if holder == context {
			delete(r.handles, id)
		}
	}
	r.mu.Unlock()
	context.Release() // it may wait for a card
}

func (r *registry) releaseAll(owner *session) {
	var owned []*reader.Context
	r.mu.Lock()
	for _, context := range r.contexts {
		if context.owner == owner {
			owned = append(owned, context.Context)
		}
	}
	r.mu.Unlock()
	for _, context := range owned {
		r.release(context)
	}
}

func (r *registry) add(context *reader.Context, handle *reader.Handle) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if _, alive := r.contexts[context.ID()]; alive {
		r.handles[handle.ID()] = context
	}
}

func (r *registry) handle(id uint32) (*reader.Handle, error) {
	r.mu.Lock()
	context := r.handles[id]
	r.mu.Unlock()
	if context == nil {
		return nil, reader.InvalidHandle
	}
	return context.Handle(id)
}

func (r *registry) forget(handle *reader.Handle) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.handles, handle.ID())
}
