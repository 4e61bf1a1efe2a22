package harness

import (
	"bytes"
	"context"
	"net/http"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

type process struct {
	cmd   *exec.Cmd
	ended chan struct{}
}

// Start launches the engine and waits until it is ready.
func (e *Engine) Start() {
	e.t.Helper()
	e.Launch()
	e.WaitReady()
}

// Launch starts `engine run` and returns at once.
func (e *Engine) Launch() {
	e.t.Helper()
	if e.Running() {
		e.t.Fatal("the engine is running already")
	}
	cmd := exec.Command(Binary(e.t), "run", "--config", e.ConfigPath)
	cmd.Env, cmd.Stdout, cmd.Stderr = e.environment(), e.log, e.log
	endWithParent(cmd)
	if err := cmd.Start(); err != nil {
		e.t.Fatal(err)
	}
	p := &process{cmd: cmd, ended: make(chan struct{})}
	e.process = p
	go func() {
		_ = cmd.Wait()
		e.log.note("process ended: " + cmd.ProcessState.String())
		close(p.ended)
	}()
}

// environment leaves out the developer's own settings for the engine, and any
// proxy, through which a call could leave the machine.
func (e *Engine) environment() []string {
	inherited := slices.DeleteFunc(os.Environ(), func(v string) bool {
		return strings.HasPrefix(v, "RECOURSE_") || strings.Contains(strings.ToUpper(v), "_PROXY=")
	})
	return append(inherited, e.options.Env...)
}

// WaitReady waits for /readyz to answer 200.
func (e *Engine) WaitReady() {
	e.t.Helper()
	var answer string
	ready := poll(func() bool {
		if !e.Running() {
			e.t.Fatal("the engine ended before it was ready")
		}
		var status int
		status, answer = e.Get("/readyz")
		return status == http.StatusOK
	})
	if !ready {
		e.t.Fatalf("the engine is not ready: %s", answer)
	}
}

// Running reports whether the process is alive.
func (e *Engine) Running() bool {
	if e.process == nil {
		return false
	}
	select {
	case <-e.process.ended:
		return false
	default:
		return true
	}
}

// Signal sends a signal to the process.
func (e *Engine) Signal(signal os.Signal) {
	e.t.Helper()
	if err := e.process.cmd.Process.Signal(signal); err != nil {
		e.t.Fatalf("sending %v to the engine: %v", signal, err)
	}
}

// Wait waits for the process to end, and returns its exit status.
func (e *Engine) Wait() int {
	e.t.Helper()
	select {
	case <-e.process.ended:
	case <-time.After(Patience):
		e.t.Fatalf("the engine has not ended after %v", Patience)
	}
	return e.process.cmd.ProcessState.ExitCode()
}

// Kill ends the process with SIGKILL, if it is running.
func (e *Engine) Kill() {
	if e.Running() {
		_ = e.process.cmd.Process.Kill()
		<-e.process.ended
	}
}

// Terminate sends SIGTERM and waits for a clean exit.
func (e *Engine) Terminate() {
	e.t.Helper()
	e.Signal(syscall.SIGTERM)
	if code := e.Wait(); code != 0 {
		e.t.Fatalf("the engine exited with %d after SIGTERM", code)
	}
}

// Restart kills the engine, starts it again and waits until it is ready.
func (e *Engine) Restart() {
	e.t.Helper()
	e.Kill()
	e.Start()
}

// Reload puts another Options.Config in force with SIGHUP.
func (e *Engine) Reload(config string) {
	e.t.Helper()
	const done = "configuration reloaded"
	before := len(e.LogLines(done))
	e.Configure(config)
	e.Signal(syscall.SIGHUP)
	Eventually(e.t, "the reload", func() bool { return len(e.LogLines(done)) > before })
}

// Result is what a command came to.
type Result struct {
	Stdout, Stderr string
	Code           int
}

// Run runs a command of the binary, with RECOURSE_SERVER pointing at this engine.
func (e *Engine) Run(args ...string) Result {
	e.t.Helper()
	return e.RunInput("", args...)
}

// Operate runs a command that must succeed, and returns its output.
func (e *Engine) Operate(args ...string) string {
	e.t.Helper()
	result := e.Run(args...)
	if result.Code != 0 {
		e.t.Fatalf("%q exited with %d: %s", args, result.Code, result.Stderr)
	}
	return result.Stdout
}

// RunInput is Run with text on standard input.
func (e *Engine) RunInput(stdin string, args ...string) Result {
	e.t.Helper()
	return run(e.t, append(e.environment(), "RECOURSE_SERVER="+e.URL()), stdin, Binary(e.t), args)
}

// Exec runs any program to its end.
func Exec(t *testing.T, stdin, program string, args ...string) Result {
	t.Helper()
	return run(t, nil, stdin, program, args)
}

func run(t *testing.T, env []string, stdin, program string, args []string) Result {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	defer cancel()
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Env, cmd.Stdin, cmd.Stdout, cmd.Stderr = env, strings.NewReader(stdin), &stdout, &stderr
	endWithParent(cmd)
	if err := cmd.Run(); cmd.ProcessState == nil || ctx.Err() != nil {
		t.Fatalf("%s %q did not run to its end: %v\n%s%s", program, args, err, &stdout, &stderr)
	}
	return Result{Stdout: stdout.String(), Stderr: stderr.String(), Code: cmd.ProcessState.ExitCode()}
}
