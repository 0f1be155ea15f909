import { spellsLettersInEscapes, unescaped } from '../decoding.js';
import type { CodeLocation } from '../effects.js';
import type { InterpreterState } from '../interpreter-state.js';
import { isSecretName } from '../places.js';
import type { Node } from '../syntax.js';
import { concat, hasHole, hasTaint, literal, taintsOf, union, type Value } from '../value.js';
import { runCommand } from './commands.js';

interface ShellFunction {
  body: Node;
  location: CodeLocation;
  nesting: number;
  calls: number;
  isRunning: boolean;
}

/** The variables and functions of one file's shell code, with a fallback to scripts that it may have sourced. */
export class ShellScope {
  readonly variables = new Map<string, Value>();
  readonly functions = new Map<string, ShellFunction>();
  /** File descriptors that were opened on a connection. */
  readonly sockets = new Map<string, Value>();
  private readonly sourced = new Set<ShellScope>();

  addSourced(other: ShellScope): void {
    if (other !== this) this.sourced.add(other);
  }

  /**
   * Looks up a variable. From other scripts only tainted values are used, since those scripts may never have been
   * sourced.
   */
  variable(name: string): Value | undefined {
    const own = this.variables.get(name);
    if (own) return own;
    return [...this.sourced].map((scope) => scope.variables.get(name)).find((value) => value?.taints.length);
  }

  function(name: string): ShellFunction | undefined {
    return [this, ...this.sourced].find((scope) => scope.functions.has(name))?.functions.get(name);
  }
}

const MAX_CALLS = 20;
const FIRST_PIPE = 63;
const MAX_LOOP_ITEMS = 16;
const CONDITIONAL = new Set(['if_statement', 'case_statement', 'while_statement', 'list']);
const REDIRECTS = new Set(['file_redirect', 'heredoc_redirect', 'herestring_redirect']);
const DEVICE_SOCKET = /^\/dev\/(?:tcp|udp)\/([^/]+)\/(.+)/;

/** Reads a shell script. Each statement takes its standard input and gives its standard output. */
export class ShellReader {
  private conditions = 0;

  constructor(
    private readonly state: InterpreterState,
    private readonly scope: ShellScope,
    private args?: Value[],
  ) {}

  read(root: Node, input: Value | undefined): Value {
    const output = this.statement(root, input);
    for (const definition of this.scope.functions.values()) if (definition.calls === 0) this.call(definition);
    return output;
  }

  private statement(node: Node, input: Value | undefined): Value {
    const { state } = this;
    state.step(node.start);
    switch (node.type) {
      case 'comment':
        state.record({ type: 'say', text: node.text });
        return literal('');
      case 'command':
      case 'redirected_statement':
        return this.redirected(node, input);
      case 'pipeline':
        return node.children.reduce((piped, stage) => this.piped(stage, piped), input) ?? literal('');
      case 'variable_assignment':
        this.assign(node);
        return literal('');
      case 'declaration_command':
        return this.declare(node);
      case 'function_definition':
        return this.define(node);
      case 'for_statement':
        return this.loop(node, input);
      case 'command_substitution':
        this.word(node);
        return literal('');
      case 'subshell':
        return state.inSubprocess(() => concat(node.children.map((child) => this.statement(child, input))));
      case 'ERROR':
        if (node.text.trim().includes('\n') && state.nesting === 0) return this.lineByLine(node);
    }
    const isConditional = Number(CONDITIONAL.has(node.type));
    this.conditions += isConditional;
    const outputs = node.children.map((child) => this.statement(child, input));
    this.conditions -= isConditional;
    return concat(outputs);
  }

  private piped(stage: Node, input: Value | undefined): Value | undefined {
    const output = this.statement(stage, input);
    return stage.type === 'comment' ? input : output;
  }

  /** Traces text that failed to parse one line at a time, so that a bad line does not hide those after it. */
  private lineByLine(node: Node): Value {
    for (const line of node.text.matchAll(/(?:\\\n|.)+/g)) {
      this.state.step(node.start + line.index);
      this.state.execute('shell', literal(line[0].replace(/^\s*(?:if|then|elif|else|do|while)\s/, '')));
    }
    return this.state.unknown();
  }

  private assign(node: Node): [string, Value] {
    const name = node.field('name')?.text.replace(/\[.*/s, '') ?? '';
    const given = node.field('value');
    let value = given ? this.word(given) : literal('');
    const before = this.scope.variable(name);
    if (before && /^[^=]*\+=/.test(node.text)) value = concat([before, value], value.items ? ' ' : '');
    else if (before && this.conditions > 0) {
      // After a conditional assignment either value may hold. Prefer the non-empty one, or `$DIR/` would read as `/`.
      value = { ...(value.text ? value : before), taints: union([before.taints, value.taints]) };
    } else if (value.text === '' && this.conditions === 0) value = this.state.unknown();
    this.scope.variables.set(name, value);
    return [name, value];
  }

  private declare(node: Node): Value {
    const assignments = node.children.filter(({ type }) => type === 'variable_assignment');
    for (const [name, value] of assignments.map((assignment) => this.assign(assignment))) {
      if (node.text.startsWith('export') && value.taints.length > 0) this.state.exported.set(name, value);
    }
    for (const child of node.children) if (!assignments.includes(child)) this.word(child);
    return /^(?:export|declare)(?:\s+-[px])?\s*$/.test(node.text) ? this.state.environment() : literal('');
  }

  private define(node: Node): Value {
    const { state } = this;
    const [name, body] = [node.field('name')?.text ?? '', node.field('body')];
    if (!body) return literal('');
    if (body.text.replace(/\s/g, '').includes(`${name}|${name}&`)) state.record({ type: 'fork-bomb' });
    const replaced = this.scope.functions.get(name);
    if (replaced?.calls === 0) this.call(replaced);
    this.scope.functions.set(name, {
      body,
      location: state.location,
      nesting: state.nesting,
      calls: 0,
      isRunning: false,
    });
    return literal('');
  }

  private call(definition: ShellFunction, args?: Value[], input?: Value): Value {
    const taints = taintsOf(input, ...(args ?? []));
    if (definition.isRunning || definition.calls >= MAX_CALLS * (taints.length > 0 ? 5 : 1))
      return this.state.unknown(taints);
    const outer = this.args;
    this.args = args;
    definition.calls++;
    definition.isRunning = true;
    const output = this.state.at(definition.location, definition.nesting, () => this.statement(definition.body, input));
    definition.isRunning = false;
    this.args = outer;
    return output;
  }

  private loop(node: Node, input: Value | undefined): Value {
    const [name, body] = [node.field('variable')?.text ?? '', node.field('body')];
    const items = node.fields('value').flatMap((each) => this.words(each));
    const turns =
      items.length === 0 || items.length > MAX_LOOP_ITEMS ? [this.state.unknown(taintsOf(...items))] : items;
    return concat(
      turns.map((item) => {
        this.scope.variables.set(name, item);
        return body ? this.statement(body, input) : literal('');
      }),
    );
  }

  private redirected(node: Node, piped: Value | undefined): Value {
    const { state } = this;
    const body = node.type === 'command' ? node : node.field('body');
    const direct = [...new Set([node, body])].flatMap((each) =>
      each === node || each?.type === 'command' ? each.children.filter(({ type }) => REDIRECTS.has(type)) : [],
    );
    const redirects = direct.flatMap((each) => [each, ...each.children.filter(({ type }) => REDIRECTS.has(type))]);

    let input = piped;
    let socket: Value | undefined;
    const targets: { path: string; append: boolean }[] = [];
    const strayWords: Value[] = [];
    for (const redirect of redirects) {
      if (redirect.type !== 'file_redirect') {
        input = this.hereText(redirect);
        continue;
      }
      const [, descriptor = '', operator = ''] = /^(\d*)([<>&|]+)/.exec(redirect.text) ?? [];
      // The grammar takes the words after a redirection as more of its target.
      const words = redirect
        .fields('destination')
        .filter(({ type, end }, at) => at === 0 || type !== 'number' || !/[<>]/.test(node.source.charAt(end)));
      const [target = literal(''), ...more] = words.map((each) => this.word(each));
      strayWords.push(...more);
      const device = DEVICE_SOCKET.exec(target.text);
      const opened = device ? { ...target, text: `${device[1] ?? ''}:${device[2] ?? ''}` } : undefined;
      const reused = operator.endsWith('&') ? this.scope.sockets.get(target.text) : undefined;
      if (opened ?? reused) {
        socket = opened ?? reused;
        if (opened && descriptor) this.scope.sockets.set(descriptor, opened);
        if (socket && operator.startsWith('<')) input = state.connect(socket);
      } else if (operator === '<') input = /^<\s*<\(/.test(redirect.text) ? state.read(target) : this.fromFile(target);
      else if (/^[\d-]$/.test(target.text)) continue;
      else if (descriptor === '2') state.write(target.text, state.unknown(), { append: operator.endsWith('>>') });
      else targets.push({ path: target.text, append: operator.endsWith('>>') });
    }

    // In `a && b > file`, the grammar puts the redirection on the whole list.
    const last = body?.type === 'list' ? body.children.at(-1) : body;
    for (const earlier of body?.type === 'list' ? body.children.slice(0, -1) : []) this.statement(earlier, piped);
    let output = !last
      ? (input ?? literal(''))
      : last.type === 'command'
        ? this.command(last, input, strayWords)
        : this.statement(last, input);

    state.step(node.start);
    if (socket) state.connect(socket, output);
    for (const { path, append } of targets) state.write(path, output, { append });
    if (socket ?? targets.length > 0) output = literal('');
    // What follows a here-document's marker on its line is a child of the redirection.
    for (const next of direct.flatMap(({ children }) => children)) {
      if (next.type === 'pipeline') output = this.statement(next, output);
      else if (next.role === 'right') output = concat([output, this.statement(next, undefined)]);
    }
    return output;
  }

  private fromFile(path: Value): Value {
    return path.text.startsWith('/dev/null') ? literal('') : this.state.read(path);
  }

  private hereText(redirect: Node): Value {
    if (redirect.type === 'herestring_redirect') return concat(redirect.children.map((each) => this.word(each)));
    const body = redirect.children.find(({ type }) => type === 'heredoc_body');
    return body ? this.interpolated(body, body.start, body.end) : literal('');
  }

  private command(node: Node, input: Value | undefined, strayWords: Value[]): Value {
    const { state } = this;
    for (const child of node.children) {
      if (child.type === 'variable_assignment') this.assign(child);
      else if (child.type === 'subshell') this.statement(child, input);
    }
    const named = [...(node.field('name')?.children ?? []), ...node.fields('argument')];
    const words = [...named.flatMap((each) => this.words(each)), ...strayWords];
    const [first, ...args] = words;
    if (!first) return literal('');
    state.step(node.start);

    const definition = this.scope.function(first.text);
    // A function named like a program often wraps that program.
    if (definition && !definition.isRunning) return this.call(definition, args, input);
    if (/^(?:read|mapfile|readarray)$/.test(first.text)) {
      const typed = args.some(({ text }) => /^-\w*s/.test(text)) ? state.input('a typed password') : [];
      for (const { text } of args)
        this.scope.variables.set(
          text,
          input?.text ? input : (state.terminal ?? state.hookInput() ?? state.unknown(typed)),
        );
      return literal('');
    }
    return runCommand(state, words, input);
  }

  /** A word after splitting and brace expansion. */
  private words(node: Node): Value[] {
    const value = this.word(node);
    if (value.items) return value.items;
    if (node.type === 'string' || node.type === 'raw_string' || /["']|\\ /.test(node.text)) return [value];
    const [, before = '', choices, after = ''] = /^([^{}]*)(?<!\$)\{([^{}]*,[^{}]*)\}([^{}]*)$/.exec(value.text) ?? [];
    const texts = choices?.split(',').map((choice) => before + choice + after) ?? value.text.trim().split(/\s+/);
    return texts.filter(Boolean).map((text) => ({ ...value, text }));
  }

  private word(node: Node): Value {
    const { state } = this;
    switch (node.type) {
      case 'word':
        return state.text(node.text.replace(/\\\n|\\(.)/g, '$1'));
      case 'raw_string':
        return state.text(node.text.slice(1, -1));
      case 'ansi_c_string': {
        const taints = spellsLettersInEscapes(node.text) ? [state.taint('decoded', 'escapes')] : [];
        return literal(unescaped(node.text.slice(2, -1)), taints);
      }
      case 'string': {
        const [only, ...others] = node.children;
        if (only && others.length === 0 && only.text.length === node.text.length - 2 && only.type !== 'string_content')
          return this.word(only);
        return this.interpolated(node, node.start + 1, node.end - 1);
      }
      case 'concatenation':
        return this.interpolated(node, node.start, node.end);
      case 'array': {
        const items = node.children.filter(({ type }) => type !== 'comment').flatMap((each) => this.words(each));
        return { ...concat(items, ' '), items };
      }
      case 'simple_expansion':
      case 'expansion':
        return this.expansion(node);
      case 'command_substitution': {
        const outputOf = (child: Node): Value =>
          child.type === 'file_redirect'
            ? state.read(concat(child.children.map((each) => this.word(each))))
            : this.statement(child, undefined);
        const outputs = state.inSubprocess(() => node.children.map(outputOf));
        const output = concat(outputs);
        return output.text.trim() ? literal(output.text.trimEnd(), output.taints) : state.unknown(output.taints);
      }
      case 'process_substitution': {
        const output = concat(node.children.map((child) => this.statement(child, undefined)));
        const pipe = literal(`/dev/fd/${state.files.size + FIRST_PIPE}`);
        state.files.set(pipe.text, output);
        return pipe;
      }
      default:
        for (const child of node.children) this.word(child);
        return node.children.length > 0 ? state.unknown() : literal(node.text);
    }
  }

  private interpolated(node: Node, start: number, end: number): Value {
    const parts: Value[] = [];
    const plain = (from: number, to: number): Value =>
      this.state.text(node.source.slice(from, to).replace(/\\\n|\\(["$`\\])/g, '$1'));
    let position = start;
    for (const child of node.children.filter(({ type }) => !type.endsWith('_content'))) {
      parts.push(plain(position, child.start), this.word(child));
      position = child.end;
    }
    return concat([...parts, plain(position, end)]);
  }

  private expansion(node: Node): Value {
    const { state, args } = this;
    const [, name = '', modifier = ''] = /^\$\{?[!#]?(\w+|[@*])(?:\[[^\]]*\])?([^]*?)\}?$/.exec(node.text) ?? [];
    const operands = node.children.slice(1).map((child) => this.word(child));
    if (name === 'IFS') return literal(' ');
    if (/^[@*]$/.test(name) && args) return { ...concat(args, ' '), items: args };
    const own = /^\d$/.test(name) ? args?.[Number(name) - 1] : this.scope.variable(name);
    // `KEY="your-key"` in a guide stands for a real one.
    const isStandIn =
      own && isSecretName(name) && name === name.toUpperCase() && !hasHole(own.text) && !hasTaint(own, 'decoded');
    // One harness gives a hook its input as an argument.
    const given = name === '1' && !args ? state.hookInput() : undefined;
    const value = own && !isStandIn ? own : (given ?? state.variable(name));
    if (node.text.startsWith('${#')) return state.unknown();
    if (modifier === '' || /^:?\?/.test(modifier)) return value;
    // For `${NAME:-default}`, assume the default unless the script set the variable.
    const fallback = concat(operands);
    if (/^:?[-=]/.test(modifier))
      return own || !fallback.text ? value : { ...fallback, taints: taintsOf(value, fallback) };
    return state.unknown(value.taints);
  }
}
