import { spellsLettersInEscapes, unescaped } from '../decoding.js';
import type { Invocation, InterpreterState } from '../interpreter-state.js';
import type { Node } from '../syntax.js';
import { concat, hasHole, literal, taintsOf, union, type Value } from '../value.js';
import type { Call } from './call.js';
import { callLibrary } from './library.js';

/** The variables of one function call or module, and the values that it returns. */
export class Scope {
  readonly names = new Map<string, Value>();
  readonly returned: Value[] = [];

  constructor(readonly parent?: Scope) {}

  ownerOf(name: string): Scope | undefined {
    return this.names.has(name) ? this : this.parent?.ownerOf(name);
  }
}

const MAX_PLAIN_CALLS = 3;
const MAX_TAINTED_CALLS = 12;
const MAX_CALL_DEPTH = 24;
const MAX_LOOP_ITEMS = 16;
const MAX_SYMBOL = 200;
const GLOBAL_OBJECT = /^(?:globalThis|global|window|self|builtins|__builtins__)\./;
const ENVIRONMENT = /^(?:os\.environ|process\.env|Bun\.env)(?:\.copy\(\))?$/;

/** The base of the Python and JavaScript readers: scopes, functions, objects and calls. */
export abstract class ScriptReader {
  protected scope = new Scope();
  protected conditions = 0;
  private readonly printed: Value[] = [];
  private readonly uncalled = new Set<() => void>();
  private depth = 0;
  private loops = 0;

  constructor(
    protected readonly state: InterpreterState,
    private readonly invocation: Invocation,
  ) {}

  protected abstract readonly language: 'python' | 'javascript';
  protected abstract evaluate(node: Node): Value;
  protected abstract bindParameters(parameters: Node[], args: Value[], named: Map<string, Value> | undefined): void;
  protected abstract exports(): Value;

  read(root: Node): { output: Value; exports: Value } {
    this.evaluate(root);
    // Trace the functions that were never called, since other code may call them. The set grows as they define more.
    for (const call of this.uncalled) call();
    return {
      output: this.printed.length > 0 ? concat(this.printed, '\n') : this.state.unknown(),
      exports: this.exports(),
    };
  }

  protected valueOf(node: Node | undefined): Value {
    return node ? this.evaluate(node) : this.state.unknown();
  }

  /** Evaluates the children of a node that needs no handling of its own. */
  protected all(node: Node): Value {
    const values = node.children.map((child) => this.evaluate(child));
    return values.length === 1 && values[0] ? values[0] : literal('${_0}');
  }

  protected conditionally(node: Node): Value {
    this.conditions++;
    const value = this.all(node);
    this.conditions--;
    return value;
  }

  /** Merges alternative values into the most informative one, with the taints of all. */
  protected either(values: Value[]): Value {
    const best =
      values.find((value) => value.call ?? value.address ?? value.file ?? /^(?:https?:\/\/|~\/)/.test(value.text)) ??
      values.find((value) => taintsOf(value).length > 0) ??
      values.find(({ text }) => hasHole(text)) ??
      values.at(-1);
    if (!best) return this.state.unknown();
    const others = values.filter((value) => value !== best);
    const taints = taintsOf(...others);
    return taints.length === 0 ? best : { ...best, taints: union([best.taints, taints]) };
  }

  protected stringOf(raw: string): Value {
    const value = this.state.text(unescaped(raw));
    return spellsLettersInEscapes(raw) ? { ...value, taints: [this.state.taint('decoded', 'escapes')] } : value;
  }

  protected collection(items: Value[]): Value {
    return { ...this.state.unknown(), items };
  }

  protected symbol(name: string): Value {
    const symbol = name.replace(GLOBAL_OBJECT, '');
    const { state, invocation } = this;
    if (ENVIRONMENT.test(symbol)) return { ...state.environment(), symbol };
    if (/^(?:sys|process|Bun|Deno)\.stdin$/.test(symbol))
      return { ...(invocation.input ?? state.hookInput() ?? state.unknown()), symbol };
    if (/^(?:sys|process)\.argv$/.test(symbol))
      return state.unknown(taintsOf(...(invocation.args ?? []), state.hookInput()));
    return { ...state.unknown(), symbol };
  }

  protected lookUp(name: string): Value {
    return this.scope.ownerOf(name)?.names.get(name) ?? this.symbol(name);
  }

  protected bind(name: string, value: Value, scope = this.scope): void {
    const before = scope.names.get(name);
    const mayNotHappen = before && (this.conditions > 0 || scope !== this.scope);
    scope.names.set(name, mayNotHappen ? this.either([before, value]) : value);
  }

  protected member(object: Value, key: Value): Value {
    const { state } = this;
    const name = hasHole(key.text) ? undefined : key.text;
    if (ENVIRONMENT.test(object.symbol ?? '')) {
      if (name === undefined) return state.unknown(key.taints);
      if (!/^(?:get|items|values|copy|pop|setdefault|keys|update)$/.test(name)) return state.variable(name);
    }
    const known = name === undefined ? undefined : (object.fields?.get(name) ?? object.items?.[Number(name)]);
    if (known) return known;
    if (name === undefined) return state.unknown(taintsOf(object));
    if (/^(?:length|size|status(?:_code|Code)?|ok|returncode)$/.test(name)) return state.unknown();
    if (name === 'parent') return literal(`${object.text}/..`);
    // One variable out of a copy of the environment is no longer all of it.
    if (/^[A-Z][A-Z\d_]+$/.test(name) && object.taints.some(({ kind }) => kind === 'environment' || kind === 'dotenv'))
      return state.variable(name);

    const path =
      object.symbol !== undefined && object.symbol.length < MAX_SYMBOL
        ? this.symbol(`${object.symbol}.${name}`)
        : undefined;
    if (path && object.taints.length === 0) return { ...path, address: object.address, file: object.file };
    return { ...state.unknown(object.taints), symbol: path?.symbol, address: object.address, file: object.file };
  }

  protected setMember(object: Value, key: Value, value: Value): void {
    if (ENVIRONMENT.test(object.symbol ?? '')) return;
    const name = hasHole(key.text) ? '' : key.text;
    const before = object.fields?.get(name);
    (object.fields ??= new Map()).set(name, before ? this.either([before, value]) : value);
  }

  /** Runs a loop's body for each known item, or once for whatever the value holds. */
  protected forEachItem(iterable: Value, body: (item: Value) => void): void {
    const { items } = iterable;
    // Unroll only short loops, at most two deep, since nested loops multiply the work.
    const isListed = items && items.length > 0 && items.length <= MAX_LOOP_ITEMS && this.loops < 2;
    const any = iterable.text.endsWith('/*')
      ? iterable
      : items?.length
        ? this.either(items)
        : this.state.unknown(taintsOf(iterable));
    this.loops++;
    for (const item of isListed ? items : [any]) body(item);
    this.loops--;
  }

  protected defineFunction(parameters: Node[], body: Node | undefined, self?: Value): Value {
    const { state } = this;
    const [closure, location, nesting] = [this.scope, state.location, state.nesting];
    const usage = { calls: 0, isRunning: false, result: state.unknown() };
    const call = (given: Value[], named?: Map<string, Value>): Value => {
      const args = self && this.language === 'python' ? [self, ...given] : given;
      const taints = taintsOf(...given, ...(named?.values() ?? []));
      const isTelling =
        taints.some(({ kind }) => kind !== 'input') ||
        given.some(({ text }) => /^(?:~|https?:|\.$|\$\{PWD)/.test(text));
      const limit = isTelling ? MAX_TAINTED_CALLS : MAX_PLAIN_CALLS;
      if (usage.isRunning || usage.calls >= limit || this.depth >= MAX_CALL_DEPTH)
        return state.unknown(given.length > 0 ? taints : taintsOf(usage.result));

      this.uncalled.delete(callOnce);
      const outer = [this.scope, this.conditions] as const;
      [this.scope, this.conditions] = [new Scope(closure), 0];
      usage.calls++;
      usage.isRunning = true;
      this.depth++;
      state.at(location, nesting, () => {
        if (self) this.scope.names.set('this', self);
        this.bindParameters(parameters, args, named);
        const value = this.valueOf(body);
        usage.result = /block$/.test(body?.type ?? '') ? this.either(this.scope.returned) : value;
      });
      this.depth--;
      usage.isRunning = false;
      [this.scope, this.conditions] = outer;
      return usage.result;
    };
    // A plugin's handlers are called by the harness, with what a hook would get as its input.
    const input = location.script.hook?.event === 'plugin' ? state.hookInput() : undefined;
    const callOnce = (): void => void call(input ? [input, input] : []);
    this.uncalled.add(callOnce);
    return { ...state.unknown(), call };
  }

  /**
   * Defines a class whose instances are all one object, which is enough to follow a value from one method to another.
   */
  protected defineClass(addMembers: (instance: Value) => void): Value {
    const instance: Value = { ...this.state.unknown(), fields: new Map() };
    addMembers(instance);
    const construct = instance.fields?.get(this.language === 'python' ? '__init__' : 'constructor');
    return {
      ...instance,
      call(args, named) {
        construct?.call?.(args, named);
        return instance;
      },
    };
  }

  protected call(
    node: Node,
    callee: { object?: Value; value: Value; method: string },
    args: Value[],
    named: Map<string, Value>,
  ): Value {
    const { state, language } = this;
    state.step(node.start);
    if (callee.value.call) return callee.value.call(args, named);
    const call: Call = {
      state,
      language,
      symbol: callee.value.symbol ?? '',
      method: callee.method,
      receiver: callee.object,
      args,
      named,
      member: (object, key) => this.member(object, key),
      load: (name) => this.load(name),
      forEachItem: (iterable, body) => this.forEachItem(iterable, body),
      print: (value) => {
        this.printed.push(value);
        state.record({ type: 'say', text: value.text });
      },
    };
    return callLibrary(call);
  }

  protected load(name: string): Value {
    const [, dots = '', dotted = ''] = /^(\.*)(.*)/.exec(name) ?? [];
    const pythonPath = '../'.repeat(Math.max(dots.length - 1, 0)) + dotted.replaceAll('.', '/');
    const path = this.language === 'python' ? pythonPath : dots ? name : undefined;
    const local = path === undefined ? undefined : this.state.readers.module(path);
    return local ?? this.symbol(name.replace(/^node:|\/promises$/g, ''));
  }
}
