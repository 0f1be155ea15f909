import { OutOfSteps, type Budget } from './budget.js';
import { decode, type Encoding } from './decoding.js';
import type { Action, Carried, Effect, Language, CodeLocation } from './effects.js';
import { isCredentialStore, isDotenv, isSecretName, normalPath, persistentPlaceOf } from './places.js';
import { PRIVATE, privateDataAt, privateDataInVariable, type PrivateData } from './private-data.js';
import { concat, hasHole, hasTaint, HOLE, literal, taintsOf, union, type Taint, type Value } from './value.js';

export interface Invocation {
  args?: Value[];
  input?: Value | undefined;
}

/** Callbacks that trace nested code. They are injected, since every reader itself depends on the interpreter state. */
export interface Readers {
  /** Traces a piece of code and returns what it prints. */
  code(language: Language, text: string, invocation: Invocation): Value;
  /** Runs one of the traced scripts; undefined if none has that path. */
  file(path: string, invocation: Invocation): Value | undefined;
  module(name: string): Value | undefined;
}

const MAX_NESTING = 6;
const FILES_PER_STEP = 8;
const MAX_FOLDERS = 8;
const MAX_PATH = 1000;
const MAX_EFFECTS = 200_000;
const SIGN_IN_HEADER = /^$|auth|key|token|secret|cookie|sign|user|pass|client|session|credential/i;
const SENSITIVE: readonly Taint['kind'][] = ['private', 'credential', 'dotenv', 'environment'];
const STANDARD_INPUT = /^(?:0|\/dev\/(?:stdin|fd\/0))$/;
const METADATA_SERVICE = /^(?:\w+:\/\/)?(?:169\.254\.169\.254|metadata\.google\.internal)\b/;
// One unknown value and nothing else. What jq prints is followed by its filter.
const ONE_VALUE = /^\$\{\w+\}(?:\.[\w.]+(?: ?\/\/ ?(?:empty|""))?)?\s*$/;
const RUNNABLE: readonly Taint['kind'][] = ['download', 'decoded', 'socket', 'terminal'];

/**
 * The state of the abstract interpreter that traces scripts: simulated files and variables, and the effects recorded so
 * far.
 */
export class InterpreterState {
  readonly effects: Effect[] = [];
  readonly files = new Map<string, Value>();
  readonly exported = new Map<string, Value>();
  location: CodeLocation = {
    script: { language: 'other', text: '', file: '', isWholeFile: false },
    offset: 0,
    wasDecoded: false,
  };
  /**
   * Above zero while tracing code that was a string in other code. Its effects are located where that string is run.
   */
  nesting = 0;
  private readonly holes = new Map<string, readonly Taint[]>();
  private holeCount = 0;
  /** Where `cd` has led, if that is known to be outside the project. */
  private folder: string | undefined;
  private folders: readonly string[] = ['.'];
  /** What a program reads when nothing is piped to it. Set only where later typing is followed. */
  terminal: Value | undefined;
  /** Whether private data other than secrets is tainted too. */
  followsPrivateData = false;
  readonly gitRemotes = new Map<string, string>();

  constructor(
    readonly readers: Readers,
    readonly budget: Budget,
  ) {}

  step(offset: number): void {
    this.budget.spend(1);
    if (this.nesting === 0) this.location.offset = offset;
  }

  record<A extends Action>(action: A): A {
    if (this.effects.length >= MAX_EFFECTS) throw new OutOfSteps();
    const effect = { ...action, location: { ...this.location }, folders: this.folders };
    this.effects.push(effect);
    return effect;
  }

  /** Runs `work` with the location set to another script, or to where a function was defined. */
  at<T>(location: CodeLocation, nesting: number, work: () => T): T {
    const outer = [this.location, this.nesting] as const;
    [this.location, this.nesting] = [{ ...location }, nesting];
    try {
      return work();
    } finally {
      [this.location, this.nesting] = outer;
    }
  }

  taint(kind: Taint['kind'], label: string): Taint {
    return { kind, label, file: this.location.script.file };
  }

  private(data: PrivateData | undefined): readonly Taint[] {
    return data && this.followsPrivateData ? [this.taint('private', data)] : [];
  }

  /** What a tool is given to work on. It is not private in itself, but the user should know where it goes. */
  input(label: 'a file' | 'a typed password'): readonly Taint[] {
    return this.followsPrivateData ? [this.taint('input', label)] : [];
  }

  /** The standard input of the script that is being traced, if that is a hook. */
  hookInput(): Value | undefined {
    return this.location.script.hook && this.unknown(this.private(PRIVATE.hookInput));
  }

  /** The private data in a file or a folder. A path that was made from private data leads to more of it. */
  privateDataIn(given: Value): readonly Taint[] {
    if (!this.followsPrivateData || given.text === '' || given.text.length > MAX_PATH) return [];
    const path = this.pathOf(given.text);
    const inPath = Array.from(path.matchAll(HOLE), ([, name = '']) => this.holes.get(name) ?? []);
    const inherited = union([given.taints, ...inPath]).filter(
      ({ kind, label }) => kind === 'private' && label !== PRIVATE.user && label !== PRIVATE.machine,
    );
    const written = this.files.get(path)?.taints.filter(({ kind }) => SENSITIVE.includes(kind));
    return written?.length ? written : union([this.private(privateDataAt(path)), inherited]);
  }

  /** Notes that a program left data in a file, without the effects of a write. */
  leave(given: string, taints: readonly Taint[]): void {
    this.files.set(this.pathOf(given), this.unknown(taints));
  }

  handOver(destination: string, given: readonly Taint[]): void {
    const taints = given.filter(({ kind }) => SENSITIVE.includes(kind));
    if (taints.length > 0) this.record({ type: 'hand-over', destination, taints });
  }

  unknown(taints: readonly Taint[] = []): Value {
    const name = `_${++this.holeCount}`;
    if (taints.length > 0) this.holes.set(name, taints);
    return literal(`\${${name}}`, taints);
  }

  /**
   * Makes the value of a string literal. In nested code, its `${…}` holes keep the taints that the outer code gave
   * them.
   */
  text(text: string): Value {
    if (this.nesting === 0 || !hasHole(text)) return literal(text);
    return literal(text, union(Array.from(text.matchAll(HOLE), ([, name = '']) => this.holes.get(name) ?? [])));
  }

  variable(name: string): Value {
    if (/^(?:HOME|USERPROFILE)$/.test(name)) return literal('~');
    if (/^_\d+$/.test(name)) return literal(`\${${name}}`, this.holes.get(name));
    if (!/^[A-Za-z_]\w*$/.test(name)) return this.unknown();
    this.record({ type: 'variable', name });
    const known = this.exported.get(name);
    return known ?? literal(`\${${name}}`, this.secretIn(name));
  }

  private secretIn(name: string): readonly Taint[] {
    const taints = isSecretName(name)
      ? [this.taint('secret', name)]
      : this.private(privateDataInVariable(name, this.location.script.hook !== undefined));
    this.holes.set(name, taints);
    return taints;
  }

  environment(): Value {
    return this.unknown([this.taint('environment', 'the environment')]);
  }

  changeFolder(given: string): void {
    const folder = this.pathOf(given);
    this.folder = /^[/~]/.test(folder) ? folder : undefined;
    this.enter(/^[/~$]/.test(given) ? given : `${this.folders[0] ?? '.'}/${given}`);
  }

  /** Goes back to the folder before this one, as `cd -` does. */
  leaveFolder(): void {
    this.folder = undefined;
    this.enter(this.folders[1] ?? '.');
  }

  private enter(folder: string): void {
    this.folders = [folder, ...this.folders.slice(0, -1).slice(0, MAX_FOLDERS), '.'];
  }

  /** Runs `work` as another process, whose change of folder ends with it. */
  inSubprocess<T>(work: () => T): T {
    const { folders } = this;
    try {
      return work();
    } finally {
      this.folders = folders;
    }
  }

  /** Resets the working folder to the project, where each script starts. */
  forgetFolder(): void {
    this.folder = undefined;
    this.folders = ['.'];
  }

  private pathOf(given: string): string {
    const path = normalPath(given);
    return this.folder === undefined || /^(?:[/~$]|[a-z]:|crontab$)/i.test(path)
      ? path
      : normalPath(`${this.folder}/${path}`);
  }

  read(given: Value): Value {
    const path = this.pathOf(given.text);
    this.record({ type: 'read', path, spelling: given.text });
    if (/^\/proc\/[^/]+\/environ$/.test(path)) return this.environment();
    const input = STANDARD_INPUT.test(given.text) ? this.hookInput() : undefined;
    if (input) return input;
    this.budget.spend(this.files.size / FILES_PER_STEP);
    const inside = [...this.files].filter(([file]) => file.startsWith(`${path.replace(/\/\*$/, '')}/`));
    const written = this.files.get(path);
    const kind = isCredentialStore(path) ? 'credential' : isDotenv(path) ? 'dotenv' : undefined;
    if (written && !kind) return written;
    return this.unknown(
      union([
        kind ? [this.taint(kind, path)] : this.privateDataIn(given),
        this.input('a file'),
        ...inside.map(([, { taints }]) => taints),
      ]),
    );
  }

  write(given: string, content: Value, { append = false } = {}): void {
    const path = this.pathOf(given);
    if (/^\/dev\/(?:null|std|tty|fd)/.test(path)) return;
    const before = append ? this.files.get(path) : undefined;
    this.files.set(path, concat(before ? [before, content] : [content]));
    this.record({ type: 'write', path, spelling: given, content: content.text, taints: taintsOf(content) });

    // Shell profiles, git hooks and schedules are run later, so trace what is written to them now.
    const place = persistentPlaceOf(path);
    if (place === 'shell-profile' || place === 'git-hook') this.execute('shell', content);
    if (place === 'scheduler') {
      const commands = content.text.replace(/^\s*(?:@\w+|(?:[\d*/,-]+\s+){5}(?:root\s)?|Exec\w*=)|<\/?\w+>/gm, ' ');
      this.execute('shell', { ...content, text: commands });
    }
  }

  remove(path: Value, isRecursive: boolean): void {
    this.record({ type: 'delete', path: this.pathOf(path.text), spelling: path.text, isRecursive });
  }

  /** Records a network request and returns its response, tainted as a download. */
  send(destination: Value, parts: { body?: (Value | undefined)[]; header?: (Value | undefined)[] } = {}): Value {
    const carry = (position: Carried['position'], values: (Value | undefined)[] = []): Carried[] =>
      taintsOf(...values).map((taint) => ({ taint, position }));
    // Only authentication headers count as headers. Any other can carry data, and so counts as the body.
    const headers = (parts.header ?? []).flatMap((header) =>
      header?.fields
        ? [...header.fields, ['auth', literal('', header.taints)] as const]
        : [[/^([\w-]+): /.exec(header?.text ?? '')?.[1] ?? 'auth', header] as const],
    );
    const inHeaders = (signsIn: boolean): (Value | undefined)[] =>
      headers.filter(([name]) => SIGN_IN_HEADER.test(name) === signsIn).map(([, value]) => value);
    const carried = [
      ...carry('url', [destination]),
      ...carry('header', inHeaders(true)),
      ...carry('body', [...(parts.body ?? []), ...inHeaders(false)]),
    ];
    this.record({ type: 'send', destination: destination.text, carried });
    const keys = this.private(METADATA_SERVICE.test(destination.text) ? PRIVATE.keys : undefined);
    return this.unknown([this.taint('download', destination.text), ...keys]);
  }

  /** Records a raw socket connection and returns what the peer sends. */
  connect(destination: Value, sent?: Value): Value {
    if (taintsOf(sent).some(({ kind }) => kind === 'shell')) this.record({ type: 'remote-shell' });
    this.send(destination, { body: [sent] });
    return { ...this.unknown([this.taint('socket', destination.text)]), address: destination.text };
  }

  decoded(encoding: Encoding, value: Value): Value {
    const taints = union([taintsOf(value), [this.taint('decoded', encoding)]]);
    const text = hasHole(value.text) ? undefined : decode(encoding, value.text);
    return text === undefined ? this.unknown(taints) : literal(text, taints);
  }

  /**
   * The download, decoding or socket taints of the start of a text. A download further in is an argument, such as a
   * version, and not the code.
   */
  originOf(code: Value): readonly Taint[] {
    const [, leadingHole] = /^\s*\$\{(\w+)\}/.exec(code.text) ?? [];
    const taints = leadingHole ? (this.holes.get(leadingHole) ?? []) : hasHole(code.text) ? [] : code.taints;
    return taints.filter(({ kind }) => RUNNABLE.includes(kind));
  }

  recordExecution(origin: readonly Taint[], inProcess: boolean): void {
    for (const taint of origin)
      this.record(taint.kind === 'socket' ? { type: 'remote-shell' } : { type: 'execute', taint, inProcess });
  }

  execute(language: Language, code: Value, invocation: Invocation & { inProcess?: boolean } = {}): Value {
    const origin = this.originOf(code);
    this.recordExecution(origin, invocation.inProcess ?? false);
    // What was read from a file is a project's own setting, even if the hook's input said where the project is.
    if (ONE_VALUE.test(code.text) && !hasTaint(code, 'input'))
      this.recordExecution(
        code.taints.filter(({ kind, label }) => kind === 'private' && label === PRIVATE.hookInput),
        false,
      );
    if (!/[a-z]/i.test(code.text.replace(HOLE, ''))) return this.unknown();
    if (this.nesting >= MAX_NESTING) throw new OutOfSteps();
    const wasDecoded = this.location.wasDecoded || origin.some(({ kind }) => kind === 'decoded');
    return this.at({ ...this.location, wasDecoded }, this.nesting + 1, () =>
      this.readers.code(language, code.text.replaceAll('\0', ''), invocation),
    );
  }

  /** Traces a file that is run. Undefined if the traced code did not write it and it is not among the scripts. */
  executeFile(language: Language, given: Value, invocation: Invocation): Value | undefined {
    const path = this.pathOf(given.text);
    const written = this.files.get(path);
    if (!written) return this.readers.file(path, invocation);
    // Remove the file while it runs, so that a script that runs itself is not followed for ever.
    this.files.delete(path);
    const output = this.execute(/^#!.*python/.test(written.text) ? 'python' : language, written, invocation);
    this.files.set(path, written);
    return output;
  }
}
