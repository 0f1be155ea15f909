import type { Action } from '../effects.js';
import type { InterpreterState } from '../interpreter-state.js';
import { readByKeywords } from '../keyword-reader.js';
import { runCommand } from '../shell/commands.js';
import { programOf } from '../shell/wrappers.js';
import type { Node } from '../syntax.js';
import { concat, hasHole, literal, taintsOf, type Value } from '../value.js';
import { CMDLETS } from './cmdlets.js';
import { callMethod } from './dotnet.js';
import { cmdletOf, isCmdlet, parametersOf } from './names.js';

const KNOWN_VARIABLES = new Map(
  Object.entries({
    true: 'true',
    false: 'false',
    null: '/dev/null',
    home: '~',
    pwd: '.',
    profile: '~/Documents/PowerShell/Microsoft.PowerShell_profile.ps1',
    'env:systemdrive': 'C:',
    'env:homedrive': 'C:',
    'env:homepath': '~',
    'env:systemroot': 'C:/Windows',
    'env:windir': 'C:/Windows',
    'env:programfiles': 'C:/Program Files',
    'env:appdata': '~/AppData/Roaming',
    'env:localappdata': '~/AppData/Local',
  }),
);
const VARIABLE = /(`[^]|\$\{[^}]{1,200}\}|\$(?:\w+:)?\w+|%[A-Za-z_]\w+%)/;
const PATH_MEMBER = /^(?:fullname|path|pspath|content|value)$/i;
const MAX_CALLS = 20;
const MAX_ITEMS = 16;

const listOf = (items: Value[]): Value =>
  items.length === 1 && items[0] ? items[0] : { ...concat(items, ' '), items };
const descendants = (node: Node, type: string): Node[] =>
  node.children.flatMap((child) => (child.type === type ? child : descendants(child, type)));

const accessIn = (node: Node): Node | undefined =>
  node.type === 'member_access'
    ? node
    : node.children.length === 1 && node.children[0]?.end === node.end
      ? accessIn(node.children[0])
      : undefined;

/** Reads a PowerShell script. Each node gives its value, and a statement's value is what it prints. */
export class PowerShellReader {
  private readonly variables = new Map<string, Value>();
  private readonly aliases = new Map<string, string>();
  private readonly functions = new Map<string, { node: Node; calls: number; isRunning: boolean }>();
  private isConnected = false;

  constructor(private readonly state: InterpreterState) {}

  read(root: Node): Value {
    const output = this.value(root);
    for (const [name, { calls }] of this.functions) if (calls === 0) this.callFunction(name, []);
    this.readUnparsed(root);
    return output;
  }

  /** Reads the lines that the grammar could not by their keywords, so that a syntax error hides nothing. */
  private readUnparsed(root: Node): void {
    const { state } = this;
    let done = 0;
    for (const { start, end, source } of root.type === 'ERROR' ? [root] : descendants(root, 'ERROR')) {
      if (end <= done) continue;
      const from = Math.max(done, source.lastIndexOf('\n', start) + 1);
      done = source.includes('\n', end) ? source.indexOf('\n', end) : source.length;
      state.step(from);
      state.at(state.location, state.nesting + 1, () => readByKeywords(state, source.slice(from, done)));
    }
  }

  private value(node: Node, input?: Value): Value {
    const { state } = this;
    const { children, type } = node;
    const [first, second] = children;
    // The grammar wraps every operand in one node for each level of precedence.
    if (type !== 'command' && first && !second && first.end - first.start === node.end - node.start)
      return this.value(first, input);
    state.step(node.start);
    const all = (): Value[] => children.map((child) => this.value(child));
    switch (type) {
      case 'comment':
        state.record({ type: 'say', text: node.text });
        return literal('');
      case 'pipeline_chain':
        return children.reduce<Value | undefined>((piped, stage) => this.stage(stage, piped), input) ?? literal('');
      case 'command':
        return this.command(node, input);
      case 'assignment_expression':
        return this.assign(node);
      case 'script_parameter':
        return this.bind(descendants(node, 'variable')[0], descendants(node, 'script_parameter_default')[0]);
      case 'function_statement':
        this.functions.set(first?.text.toLowerCase() ?? '', { node, calls: 0, isRunning: false });
        return literal('');
      case 'foreach_statement':
        return first && second ? this.forEach(first.text, this.value(second), children.slice(2)) : literal('');
      case 'variable':
      case 'braced_variable':
        return this.variable(node.text);
      case 'verbatim_string_characters':
        return state.text(node.text.slice(1, -1).replaceAll("''", "'"));
      case 'verbatim_here_string_characters':
        return state.text(node.text.slice(2, -2).trim());
      case 'expandable_string_literal':
        return this.interpolated(node, 1);
      case 'expandable_here_string_literal':
        return this.interpolated(node, 2);
      case 'generic_token':
      case 'command_name':
      case 'command_parameter':
        return this.expanded(node.text.replace(/["']/g, ''));
      case 'hash_literal_expression':
        return this.table(node);
      case 'array_literal_expression':
      case 'argument_expression_list':
        return listOf(all());
      case 'additive_expression':
      case 'additive_argument_expression':
        return concat(all());
      case 'format_expression':
      case 'comparison_expression':
        return this.operation(all(), second?.text.toLowerCase() ?? '');
      case 'cast_expression':
        return this.cast(first?.text ?? '', second ? this.value(second) : state.unknown());
      case 'member_access':
      case 'element_access':
        return this.member(first ? this.value(first) : state.unknown(), second?.text ?? '');
      case 'invokation_expression':
        return this.invoke(children);
      case 'type_literal':
        return literal(node.text.slice(1, -1));
      case 'if_statement':
      case 'elseif_clause':
      case 'while_statement':
      case 'switch_statement':
        // The condition is not printed.
        return concat(all().slice(1), '\n');
      case 'empty_statement':
      case 'pipeline_chain_tail':
        return literal('');
      default: {
        if (!first) return literal(/literal|name|token|operator/.test(type) ? node.text : '');
        const values = all().filter(({ text }) => text !== '');
        return values.length === 1 && values[0] ? values[0] : concat(values, '\n');
      }
    }
  }

  private stage(node: Node, piped: Value | undefined): Value | undefined {
    if (node.type === 'redirections') return this.redirect(node.children, piped ?? literal(''));
    const output = this.value(node, piped);
    return node.type === 'comment' ? piped : output;
  }

  private redirect(redirections: Node[], output: Value): Value {
    let rest = output;
    for (const { children, text } of redirections) {
      const target = children[1]?.children.at(-1);
      if (!target || /^[2-6]/.test(text)) continue;
      this.state.write(this.value(target).text, output, { append: text.includes('>>') });
      rest = literal('');
    }
    return rest;
  }

  private keyOf(spelling: string): string {
    return spelling.replace(/^[$@]\{?(?:(?:script|global|local|using):)?|\}$/gi, '').toLowerCase();
  }

  private variable(spelling: string): Value {
    const key = this.keyOf(spelling).replace(/^psitem$/, '_');
    const known = KNOWN_VARIABLES.get(key);
    const own = this.variables.get(key) ?? (known === undefined ? undefined : literal(known));
    if (own) return own;
    if (/^env:|^_\d+$/.test(key)) return this.state.variable(key.replace('env:', '').toUpperCase());
    // In nested code, this is a placeholder that the outer code left.
    return /^\$\{[A-Z]\w*\}$/.test(spelling) && this.state.nesting > 0
      ? this.state.text(spelling)
      : this.state.unknown();
  }

  private bind(variable: Node | undefined, given: Node | undefined): Value {
    const key = this.keyOf(variable?.text ?? '');
    if (given && !this.variables.has(key)) this.variables.set(key, this.value(given));
    return literal('');
  }

  private assign({ children: [left, operator, ...right] }: Node): Value {
    const last = right.at(-1);
    if (!left || !last) return literal('');
    const key = this.keyOf(/\$(?:\{[^}]*\}|[\w:]+)/.exec(left.text)?.[0] ?? '');
    const [given, before] = [this.value(last), this.variables.get(key)];
    const isPart = /\w[.[]/.test(left.text.replace(/^\[.*?\]\s*(?=\$)/, ''));
    if (isPart) this.variables.set(key, { ...(before ?? this.state.unknown()), taints: taintsOf(before, given) });
    else if (operator?.text === '+=' && before) this.variables.set(key, concat([before, given]));
    // An empty value is a stand-in until a branch sets another, and `$dir\` must not read as the root.
    else this.variables.set(key, /^(?:|\/dev\/null)$/.test(given.text) ? this.state.unknown(given.taints) : given);
    return literal('');
  }

  private forEach(variable: string, list: Value, body: Node[]): Value {
    const items = list.items && list.items.length <= MAX_ITEMS ? list.items : [list];
    return concat(
      items.flatMap((item) => {
        this.variables.set(this.keyOf(variable), item);
        return body.map((node) => this.value(node));
      }),
    );
  }

  private expanded(text: string): Value {
    return concat(
      text.split(VARIABLE).map((part, at) => {
        if (at % 2 === 0) return literal(part);
        if (part.startsWith('`')) return literal(part === '`n' ? '\n' : part.slice(1));
        return this.variable(part.startsWith('%') ? `$env:${part.slice(1, -1)}` : part);
      }),
    );
  }

  private interpolated(node: Node, quote: number): Value {
    const parts: Value[] = [];
    let position = node.start + node.text.search(/["@]/) + quote;
    for (const child of node.children.filter(({ type }) => type === 'sub_expression')) {
      parts.push(this.expanded(node.source.slice(position, child.start)), this.value(child));
      position = child.end;
    }
    return concat([...parts, this.expanded(node.source.slice(position, node.end - quote))]);
  }

  private table(node: Node): Value {
    const fields = new Map<string, Value>();
    for (const { children } of descendants(node, 'hash_entry')) {
      const [key, value] = [children[0], children.at(-1)];
      if (key && value) fields.set(key.text.replace(/["']/g, '').toLowerCase(), this.value(value));
    }
    return { ...this.state.unknown(), fields };
  }

  private operation([left = literal(''), , right = literal('')]: Value[], operator: string): Value {
    const items = right.items ?? [right];
    if (operator === '-join') return concat(left.items ?? [left], right.text);
    if (operator !== '-f') return this.state.unknown(/replace|split/.test(operator) ? taintsOf(left, right) : []);
    return concat(
      left.text
        .split(/(?<!\$)\{(\d+)\}/)
        .map((part, at) => (at % 2 === 0 ? literal(part, left.taints) : (items[Number(part)] ?? literal('')))),
    );
  }

  private cast(type: string, value: Value): Value {
    const codes = value.items ?? [value];
    if (!/^\[char(?:\[\])?\]$/i.test(type) || !codes.every(({ text }) => /^\d{1,3}$/.test(text))) return value;
    return listOf(codes.map(({ text }) => literal(String.fromCharCode(Number(text)))));
  }

  private member(target: Value, name: string): Value {
    const field = target.fields?.get(name.toLowerCase());
    if (field) return field;
    return PATH_MEMBER.test(name)
      ? target
      : this.state.unknown(/^(?:length|count)$/i.test(name) ? [] : taintsOf(target));
  }

  private invoke([object, name, list]: (Node | undefined)[]): Value {
    if (!object || !name) return this.state.unknown();
    const target = this.value(object);
    const args = list?.children[0]?.children.map((child) => this.value(child)) ?? [];
    const method = `${object.type === 'type_literal' ? `${target.text}::` : '.'}${name.text.replace(/["'`]/g, '')}`;
    const result = callMethod(this.state, target, method.toLowerCase(), args);
    this.isConnected ||= result.address !== undefined;
    return result;
  }

  /** A command's arguments. Nodes that touch are one word, and words with commas between them are one list. */
  private argumentsOf(elements: Node[]): Value[] {
    const args: Value[][] = [];
    for (const [at, node] of elements.entries()) {
      // Among arguments, the grammar parts a method from its own arguments.
      const [previous, next] = [elements[at - 1], elements[at + 1]];
      if (node.type === 'argument_list' && previous && accessIn(previous)) continue;
      const access = next?.type === 'argument_list' ? accessIn(node) : undefined;
      const value = access ? this.invoke([...access.children, next]) : this.value(node);
      const gap = previous ? node.source.slice(previous.end, node.start) : ' ';
      const last = args.at(-1);
      if (value.fields && /^@\w/.test(node.text))
        for (const [name, field] of value.fields) args.push([literal(`-${name}:`)], [field]);
      else if (last && (gap.includes(',') || node.text.startsWith(','))) last.push(...(value.items ?? [value]));
      else if (last && gap === '' && node.type !== 'argument_list') last.push(concat([...last.splice(-1), value]));
      else {
        if (last && gap === ':') last.push(concat([...last.splice(-1), literal(':')]));
        args.push([value]);
      }
    }
    return args.map(listOf);
  }

  private command(node: Node, input: Value | undefined): Value {
    const { state } = this;
    const named = node.field('command_name');
    const elements = (node.field('command_elements')?.children ?? []).filter(
      ({ type }) => type !== 'command_argument_sep',
    );
    const head = named ? this.value(named) : literal(/^[\w%?-]+/.exec(node.text)?.[0] ?? '');
    if (named?.text.startsWith('{')) return head;
    const spelled = programOf(head.text.trim());
    const name = /\.exe$/i.test(head.text) ? spelled : cmdletOf(this.aliases.get(spelled) ?? spelled);
    if (name === 'foreach-object') return this.forEach('_', input ?? state.unknown(), named ? elements : node.children);

    const args = this.argumentsOf(elements.filter(({ type }) => type !== 'redirection'));
    state.step(node.start);
    const output =
      this.functions.get(name)?.isRunning === false
        ? this.callFunction(name, args)
        : this.run(name, head, args, input, node);
    return this.redirect(
      elements.filter(({ type }) => type === 'redirection'),
      output,
    );
  }

  private run(given: string, head: Value, args: Value[], input: Value | undefined, node: Node): Value {
    const { state } = this;
    // Windows PowerShell has `curl` and `wget` as aliases, and their parameters tell which is meant.
    const isAlias =
      /^(?:curl|wget)$/.test(given) && args.some(({ text }) => /^-(?:uri|outfile|method|body|infile|useb)/i.test(text));
    const name = isAlias ? 'invoke-webrequest' : given;
    if (/^&\s*\(\s*\[scriptblock/i.test(node.text)) return state.execute('powershell', head);
    if (!isCmdlet(name, head.text)) {
      const script =
        /\.ps1$/i.test(head.text) && !hasHole(head.text) ? state.executeFile('powershell', head, {}) : undefined;
      return script ?? runCommand(state, [head, ...args.flatMap((arg) => arg.items ?? arg)], input);
    }

    const parameters = parametersOf(args);
    const effect = state.record<Action & { type: 'command' }>({
      type: 'command',
      name,
      args: [...parameters.words, ...(name === 'stop-process' ? (input?.items ?? []).map(({ text }) => text) : [])],
      input: input?.text ?? '',
      isElevated: parameters.named.get('verb')?.text.toLowerCase() === 'runas',
    });
    const [alias, meaning] = [...parameters.named.values(), ...parameters.positional];
    if (name === 'set-alias' && alias && meaning)
      this.aliases.set(alias.text.toLowerCase(), meaning.text.toLowerCase());
    // A stream fills a buffer in place, so what is run after a connection is taken to come from it.
    if (name === 'invoke-expression' && this.isConnected) state.record({ type: 'remote-shell' });
    const [, model] = CMDLETS.find(([names]) => names.test(name)) ?? [];
    const output = model
      ? (model({ ...parameters, state, name, input }) ?? literal(''))
      : state.unknown(taintsOf(input, ...(/^convert|^out-/.test(name) ? args : [])));
    this.isConnected ||= output.address !== undefined;
    effect.output = output.text;
    return output;
  }

  private callFunction(name: string, args: Value[]): Value {
    const definition = this.functions.get(name);
    if (!definition || definition.calls++ >= MAX_CALLS) return this.state.unknown(taintsOf(...args));
    const { positional, named } = parametersOf(args);
    for (const parameter of descendants(definition.node, 'script_parameter')) {
      const key = this.keyOf(parameter.children.find(({ type }) => type === 'variable')?.text ?? '');
      const value = named.get(key) ?? positional.shift();
      if (value) this.variables.set(key, value);
      else this.variables.delete(key);
    }
    definition.isRunning = true;
    const output = concat(definition.node.children.slice(1).map((child) => this.value(child)));
    definition.isRunning = false;
    return output;
  }
}
