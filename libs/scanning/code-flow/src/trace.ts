import { posix } from 'node:path';
import { Budget, OutOfSteps } from './budget.js';
import type { Effect, Language, Script } from './effects.js';
import { readByKeywords } from './keyword-reader.js';
import { InterpreterState, type Invocation, type Readers } from './interpreter-state.js';
import { PowerShellReader } from './powershell/reader.js';
import { JavaScriptReader } from './scripting/javascript.js';
import { PythonReader } from './scripting/python.js';
import { ShellReader, ShellScope } from './shell/reader.js';
import { parse, type Node, type ParsedLanguage } from './syntax.js';
import { taintsOf, type Value } from './value.js';

export interface Trace<S extends Script> {
  effects: Effect<S>[];
  /** Scripts that were too large, too deeply nested or too intricate to follow to their end. */
  unfinished: S[];
  /** What the scripts would print, with a placeholder for each program's output. */
  printed: string;
}

interface Outcome {
  output: Value;
  exports?: Value;
}

/** The first placeholder that a trace makes. */
export const TYPED_LATER = '${_1}';

const MAX_SCRIPT_LENGTH = 4 << 20;
const MAX_RUNS = 4;

const withoutExtension = (path: string): string => path.replace(/(?:\/(?:index|__init__))?\.\w+$/, '');

class Tracer implements Readers {
  readonly state: InterpreterState;
  readonly unfinished = new Set<Script>();
  private readonly trees = new Map<Script, Node>();
  private readonly runs = new Map<Script, { count: number; outcome?: Outcome }>();
  private readonly shellScopes = new Map<string, ShellScope>();
  private readonly wholeFiles: Script[];

  constructor(
    private readonly scripts: readonly Script[],
    budget: Budget,
  ) {
    this.state = new InterpreterState(this, budget);
    this.wholeFiles = scripts.filter(({ isWholeFile }) => isWholeFile);
  }

  runAll(): void {
    this.runs.clear();
    for (const script of this.scripts) {
      this.state.forgetFolder();
      if (!this.runs.has(script)) this.run(script, {});
    }
  }

  get printed(): string {
    return Array.from(this.runs.values(), ({ outcome }) => outcome?.output.text ?? '').join('\n');
  }

  code(language: Language, text: string, invocation: Invocation): Value {
    return this.read(language, text, (parsed) => this.parse(parsed, text), invocation).output;
  }

  file(path: string, invocation: Invocation): Value | undefined {
    const name = posix.basename(path);
    const alike = this.wholeFiles.filter(({ file }) => file === name || file.endsWith(`/${name}`));
    const exact = alike.filter(({ file }) => `/${path}`.endsWith(`/${file}`));
    // Where the folder is not known, it could be any file of that name.
    const outputs = (exact.length > 0 ? exact : alike).map((script) => this.outputOf(script, invocation));
    return outputs.length > 1 ? this.state.unknown(taintsOf(...outputs)) : outputs[0];
  }

  private outputOf(script: Script, invocation: Invocation): Value {
    const earlier = this.runs.get(script);
    const isTainted = taintsOf(invocation.input, ...(invocation.args ?? [])).length > 0;
    if (earlier && (!earlier.outcome || !isTainted || earlier.count >= MAX_RUNS))
      return earlier.outcome?.output ?? this.state.unknown();
    return this.run(script, invocation).output;
  }

  module(name: string): Value | undefined {
    const { file: importer, language } = this.state.location.script;
    const near = posix.join(posix.dirname(importer), name);
    const wanted = [near, withoutExtension(near), ...(language === 'python' ? [name] : [])];
    const script = this.wholeFiles.find(
      (each) => each.file !== importer && each.language !== 'shell' && wanted.includes(withoutExtension(each.file)),
    );
    if (!script) return undefined;
    return (this.runs.has(script) ? this.runs.get(script)?.outcome : this.run(script, {}))?.exports;
  }

  private run(script: Script, invocation: Invocation): Outcome {
    const count = (this.runs.get(script)?.count ?? 0) + 1;
    this.runs.set(script, { count });
    let outcome: Outcome = { output: this.state.unknown() };
    try {
      outcome = this.state.at({ script, offset: 0, wasDecoded: false }, 0, () =>
        this.read(script.language, script.text, (parsed) => this.treeOf(parsed, script), invocation),
      );
      if (script.hook) {
        const { text, taints } = outcome.output;
        this.state.at({ script, offset: 0, wasDecoded: false }, 0, () =>
          this.state.record({ type: 'answer', text, taints }),
        );
      }
    } catch (error) {
      // A RangeError is a stack overflow from deep nesting.
      if (!(error instanceof OutOfSteps || error instanceof RangeError)) throw error;
      this.unfinished.add(script);
    }
    this.runs.set(script, { count, outcome });
    return outcome;
  }

  private read(language: Language, text: string, tree: (as: ParsedLanguage) => Node, invocation: Invocation): Outcome {
    const { state } = this;
    if (language === 'other') return { output: readByKeywords(state, text) };
    if (language === 'powershell') return { output: new PowerShellReader(state).read(tree(language)) };
    if (language === 'python') return new PythonReader(state, invocation).read(tree(language));
    if (language !== 'shell') return new JavaScriptReader(state, invocation).read(tree(language));

    const { file, isWholeFile } = state.location.script;
    const scope = this.shellScopes.get(file) ?? new ShellScope();
    this.shellScopes.set(file, scope);
    const output = new ShellReader(state, scope, invocation.args).read(tree(language), invocation.input);
    // Any script file may be sourced, so make its variables and functions visible to the others.
    if (isWholeFile) for (const other of this.shellScopes.values()) other.addSourced(scope);
    return { output };
  }

  private treeOf(language: ParsedLanguage, script: Script): Node {
    const tree = this.trees.get(script) ?? this.parse(language, script.text);
    this.trees.set(script, tree);
    return tree;
  }

  private parse(language: ParsedLanguage, text: string): Node {
    const tree = text.length > MAX_SCRIPT_LENGTH ? undefined : parse(language, text, this.state.budget);
    if (!tree) throw new OutOfSteps();
    return tree;
  }
}

/**
 * Follows values through scripts that belong together, and lists what they would do. Nothing is run. A step is about
 * one node of syntax. With `followsTerminal`, standard input is `TYPED_LATER`, and running it is an effect. With
 * `followsPrivateData`, the project, home folders and a hook's input are followed as secrets are.
 */
export function traceEffects<S extends Script>(
  scripts: readonly S[],
  maxSteps: number,
  { followsTerminal = false, followsPrivateData = false } = {},
): Trace<S> {
  const tracer = new Tracer(scripts, new Budget(maxSteps));
  const { state } = tracer;
  state.followsPrivateData = followsPrivateData;
  if (followsTerminal) state.terminal = state.unknown([state.taint('terminal', 'the terminal')]);
  tracer.runAll();
  // Trace again if a script left a tainted file or variable, which a script that was traced earlier may use.
  const leftBehind = [...state.files.values(), ...state.exported.values()];
  if (
    scripts.length > 1 &&
    leftBehind.some(({ taints }) => taints.some(({ kind }) => kind !== 'secret' && kind !== 'input'))
  )
    tracer.runAll();
  return { effects: state.effects as Effect<S>[], unfinished: [...tracer.unfinished] as S[], printed: tracer.printed };
}
