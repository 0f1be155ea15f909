import type { Node } from '../syntax.js';
import { concat, hasHole, literal, taintsOf, type Value } from '../value.js';
import { Scope, ScriptReader } from './reader.js';

/** Traces the effects of Python code. */
export class PythonReader extends ScriptReader {
  protected readonly language = 'python';
  /** The instance whose class body is being read. */
  private instance: Value | undefined;

  protected exports(): Value {
    return { ...this.state.unknown(), fields: this.scope.names };
  }

  protected evaluate(node: Node): Value {
    const { state } = this;
    state.step(node.start);
    switch (node.type) {
      case 'comment':
        state.record({ type: 'say', text: node.text });
        return literal('');
      case 'expression_statement':
        if (node.children[0]?.type === 'string')
          state.record({ type: 'say', text: node.text.replace(/^\w?["']+|["']+$/g, '') });
        return this.all(node);
      case 'identifier':
        return this.lookUp(node.text);
      case 'integer':
      case 'true':
      case 'false':
        return literal(node.text);
      case 'string':
        return this.string(node);
      case 'concatenated_string':
        return concat(this.each(node.children));
      case 'list':
      case 'tuple':
      case 'set':
      case 'expression_list':
        return this.collection(this.each(node.children));
      case 'dictionary':
        return this.dictionary(node);
      case 'attribute':
        return this.member(this.valueOf(node.field('object')), literal(node.field('attribute')?.text ?? ''));
      case 'subscript':
        return this.subscript(node);
      case 'binary_operator':
        return this.binary(node);
      case 'boolean_operator':
        return this.either(this.each(node.children));
      case 'conditional_expression':
        return this.either(this.each(node.children).filter((_, at) => at !== 1));
      case 'comparison_operator':
      case 'not_operator':
        this.all(node);
        return state.unknown();
      case 'call':
        return this.invoke(node);
      case 'assignment':
      case 'named_expression':
        return this.assign(
          node.field('left') ?? node.field('name'),
          this.valueOf(node.field('right') ?? node.field('value')),
        );
      case 'augmented_assignment':
        return this.assign(
          node.field('left'),
          this.add(this.valueOf(node.field('left')), this.valueOf(node.field('right'))),
        );
      case 'as_pattern':
        return this.assign(node.field('alias')?.children[0], this.valueOf(node.children[0]));
      case 'for_statement':
        this.forEachItem(this.valueOf(node.field('right')), (item) => {
          this.assign(node.field('left'), item);
          this.valueOf(node.field('body'));
        });
        return this.valueOf(node.field('alternative'));
      case 'list_comprehension':
      case 'set_comprehension':
      case 'dictionary_comprehension':
      case 'generator_expression':
        return this.comprehension(node);
      case 'pair':
        return concat(this.each(node.children), ': ');
      case 'if_statement':
      case 'try_statement':
      case 'while_statement':
        return this.conditionally(node);
      case 'return_statement':
      case 'yield': {
        const value = this.all(node);
        this.scope.returned.push(value);
        return value;
      }
      case 'lambda':
      case 'function_definition':
      case 'class_definition':
        return this.define(node);
      case 'import_statement':
      case 'import_from_statement':
        return this.import(node);
      default:
        return this.all(node);
    }
  }

  protected bindParameters(parameters: Node[], args: Value[], named: Map<string, Value> | undefined): void {
    for (const [at, parameter] of parameters.filter(({ type }) => !/comment|separator/.test(type)).entries()) {
      const [, stars, name = ''] = /^(\*{0,2})(\w*)/.exec(parameter.text) ?? [];
      const gathered = stars === '*' ? this.collection(args.slice(at)) : { ...this.state.unknown(), fields: named };
      this.scope.names.set(
        name,
        stars ? gathered : (args[at] ?? named?.get(name) ?? this.valueOf(parameter.field('value'))),
      );
    }
  }

  private each(nodes: Node[]): Value[] {
    return nodes.flatMap((node) => {
      const value = this.evaluate(node);
      return node.type === 'comment' ? [] : node.type === 'list_splat' ? (value.items ?? [value]) : [value];
    });
  }

  private string(node: Node): Value {
    const isRaw = /^[bf]?r/i.test(node.text);
    return concat(
      node.children.map((part) => {
        if (part.type === 'interpolation') return this.valueOf(part.field('expression'));
        if (part.type !== 'string_content') return literal('');
        return isRaw ? this.state.text(part.text) : this.stringOf(part.text);
      }),
    );
  }

  private dictionary(node: Node): Value {
    const dictionary = this.state.unknown();
    for (const entry of node.children) {
      if (entry.type === 'pair')
        this.setMember(dictionary, this.valueOf(entry.field('key')), this.valueOf(entry.field('value')));
      else dictionary.taints = taintsOf(literal('', dictionary.taints), this.evaluate(entry));
    }
    return dictionary;
  }

  private subscript(node: Node): Value {
    const [object, index] = [this.valueOf(node.field('value')), node.field('subscript')];
    if (index?.text.replace(/\s/g, '') === '::-1') return this.state.decoded('reversal', object);
    return this.member(object, this.valueOf(index));
  }

  private add(left: Value, right: Value): Value {
    return left.items
      ? this.collection([...left.items, ...(right.items ?? [right])].slice(0, 1000))
      : concat([left, right]);
  }

  private binary(node: Node): Value {
    const [first, second] = [node.field('left'), node.field('right')];
    const [left, right] = [this.valueOf(first), this.valueOf(second)];
    const operator = node.source.slice(first?.end, second?.start).trim();
    if (operator === '+') return this.add(left, right);
    if (operator === '/') return concat([left, right], '/');
    if (operator !== '%' || !left.text.includes('%')) return this.state.unknown(taintsOf(left, right));
    const values = [...(right.items ?? [right])];
    return literal(
      left.text.replace(/%[sdr]/g, () => values.shift()?.text ?? ''),
      taintsOf(left, right),
    );
  }

  private assign(target: Node | undefined, value: Value): Value {
    if (!target) return value;
    if (target.type === 'identifier') this.bind(target.text, value);
    else if (target.type === 'attribute')
      this.setMember(this.valueOf(target.field('object')), literal(target.field('attribute')?.text ?? ''), value);
    else if (target.type === 'subscript')
      this.setMember(this.valueOf(target.field('value')), this.valueOf(target.field('subscript')), value);
    else {
      const isPath = value.text.endsWith('/*');
      for (const [at, part] of target.children.entries())
        this.assign(part, value.items?.[at] ?? (isPath ? value : this.state.unknown(taintsOf(value))));
    }
    return value;
  }

  private comprehension(node: Node): Value {
    const results: Value[] = [];
    const [loop, ...clauses] = node.children.filter(({ type }) => type.endsWith('_clause'));
    const source = this.valueOf(loop?.field('right'));
    const body = node.field('body');
    if (body?.text.startsWith('chr(')) {
      const codes = source.items?.map(({ text }) => text).filter((text) => !hasHole(text)) ?? [];
      const taints = [this.state.taint('decoded', 'character codes')];
      const isPlain = codes.length > 0 && /^chr\(\w+\)$/.test(body.text);
      return this.collection([
        isPlain
          ? literal(codes.map((code) => String.fromCharCode(Number(code))).join(''), taints)
          : this.state.unknown(taints),
      ]);
    }
    this.forEachItem(source, (item) => {
      this.assign(loop?.field('left'), item);
      for (const clause of clauses) {
        if (clause.type === 'if_clause') this.evaluate(clause);
        else this.forEachItem(this.valueOf(clause.field('right')), (inner) => this.assign(clause.field('left'), inner));
      }
      results.push(this.valueOf(body));
    });
    return this.collection(results);
  }

  private invoke(node: Node): Value {
    const target = node.field('function');
    const method = target?.field('attribute')?.text ?? '';
    const object = target?.type === 'attribute' ? this.valueOf(target.field('object')) : undefined;
    const value = object ? this.member(object, literal(method)) : this.valueOf(target);

    const list = node.field('arguments');
    const given = list?.type === 'argument_list' ? list.children : list ? [list] : [];
    const args = this.each(given.filter(({ type }) => type !== 'keyword_argument' && type !== 'dictionary_splat'));
    const named = new Map<string, Value>();
    for (const argument of given) {
      if (argument.type === 'keyword_argument')
        named.set(argument.field('name')?.text ?? '', this.valueOf(argument.field('value')));
      if (argument.type === 'dictionary_splat')
        for (const [name, field] of this.all(argument).fields ?? []) named.set(name, field);
    }
    return this.call(node, { object, value, method }, args, named);
  }

  private define(node: Node): Value {
    const body = node.field('body');
    const value =
      node.type === 'class_definition'
        ? this.defineClass((instance) => this.readClassBody(instance, body))
        : this.defineFunction(
            node.field('parameters')?.children ?? [],
            body,
            /^\((?:self|cls)\b/.test(node.field('parameters')?.text.replace(/\s/g, '') ?? '')
              ? this.instance
              : undefined,
          );
    return this.assign(node.field('name'), value);
  }

  private readClassBody(instance: Value, body: Node | undefined): void {
    const outer = [this.scope, this.instance] as const;
    [this.scope, this.instance] = [new Scope(this.scope), instance];
    this.valueOf(body);
    instance.fields = new Map(this.scope.names);
    // A method's body does not see its siblings by their bare names.
    this.scope.names.clear();
    [this.scope, this.instance] = outer;
  }

  private import(node: Node): Value {
    const from = node.field('module_name')?.text;
    const module = from === undefined ? undefined : this.load(from);
    for (const imported of node.fields('name')) {
      const name = (imported.field('name') ?? imported).text;
      const alias = imported.field('alias')?.text;
      if (module) {
        const inner = this.load(`${from ?? ''}${from?.endsWith('.') ? '' : '.'}${name}`);
        this.bind(alias ?? name, module.fields?.get(name) ?? inner);
      } else {
        const bound = alias ? name : name.replace(/\..*/, '');
        this.bind(alias ?? bound, this.load(bound));
      }
    }
    if (node.children.some(({ type }) => type === 'wildcard_import'))
      for (const [name, value] of module?.fields ?? []) this.bind(name, value);
    return literal('');
  }
}
