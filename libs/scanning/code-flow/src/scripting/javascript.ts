import type { Node } from '../syntax.js';
import { concat, literal, taintsOf, type Value } from '../value.js';
import { ScriptReader } from './reader.js';

const FUNCTIONS = /^(?:arrow_function|(?:generator_)?function(?:_expression|_declaration)?|method_definition)$/;

/** Reads JavaScript and TypeScript. */
export class JavaScriptReader extends ScriptReader {
  protected readonly language = 'javascript';
  private readonly exported: Value = { text: '${_0}', taints: [], fields: new Map() };
  private readonly module: Value = { text: '${_0}', taints: [], fields: new Map([['exports', this.exported]]) };

  protected exports(): Value {
    return this.module.fields?.get('exports') ?? this.exported;
  }

  protected evaluate(node: Node): Value {
    const { state } = this;
    state.step(node.start);
    switch (node.type) {
      case 'comment':
        state.record({ type: 'say', text: node.text });
        return literal('');
      case 'program':
      case 'statement_block':
        return this.block(node);
      case 'identifier':
      case 'shorthand_property_identifier':
      case 'this':
      case 'import':
        return this.identifier(node.text);
      case 'number':
      case 'true':
      case 'false':
      case 'property_identifier':
      case 'private_property_identifier':
        return literal(node.text);
      case 'string':
        return this.stringOf(node.text.slice(1, -1));
      case 'template_string':
        return concat(
          node.children.map((part) =>
            part.type === 'template_substitution' ? this.all(part) : this.stringOf(part.text),
          ),
        );
      case 'array':
        return this.collection(this.each(node.children));
      case 'object':
        return this.object(node);
      case 'member_expression':
      case 'subscript_expression':
        return this.member(this.valueOf(node.field('object')), this.keyOf(node));
      case 'binary_expression':
        return this.binary(node);
      case 'ternary_expression':
        return this.either(this.each(node.children).slice(1));
      case 'unary_expression':
        this.all(node);
        return state.unknown();
      case 'sequence_expression':
        return this.each(node.children).at(-1) ?? state.unknown();
      case 'as_expression':
      case 'satisfies_expression':
        return this.valueOf(node.children[0]);
      case 'call_expression':
      case 'new_expression':
        return this.invoke(node);
      case 'variable_declarator':
        return this.assign(node.field('name'), this.valueOf(node.field('value')), true);
      case 'assignment_expression':
        return this.assign(node.field('left'), this.valueOf(node.field('right')), false);
      case 'augmented_assignment_expression':
        return this.assign(node.field('left'), concat(this.each(node.children)), false);
      case 'for_in_statement':
        this.forEachItem(this.valueOf(node.field('right')), (item) => {
          this.assign(node.field('left'), item, true);
          this.valueOf(node.field('body'));
        });
        return literal('');
      case 'if_statement':
      case 'try_statement':
      case 'switch_statement':
      case 'while_statement':
        return this.conditionally(node);
      case 'return_statement': {
        const value = this.all(node);
        this.scope.returned.push(value);
        return value;
      }
      case 'class':
      case 'class_declaration':
        return this.assign(
          node.field('name'),
          this.defineClass((instance) => this.addMembers(instance, node.field('body'))),
          true,
        );
      case 'import_statement':
        return this.import(node);
      case 'export_statement':
        return this.export(node);
      case 'type_annotation':
      case 'interface_declaration':
      case 'type_alias_declaration':
        return literal('');
      default:
        return FUNCTIONS.test(node.type) ? this.function(node) : this.all(node);
    }
  }

  protected bindParameters(parameters: Node[], args: Value[]): void {
    for (const [at, parameter] of parameters.filter(({ type }) => type !== 'comment').entries()) {
      const pattern = parameter.field('pattern') ?? parameter;
      const given = pattern.type === 'rest_pattern' ? this.collection(args.slice(at)) : args[at];
      this.assign(pattern, given ?? this.valueOf(parameter.field('right') ?? parameter.field('value')), true);
    }
  }

  private identifier(name: string): Value {
    if (this.scope.ownerOf(name) === undefined) {
      if (name === 'module') return this.module;
      if (name === 'exports') return this.exported;
    }
    return this.lookUp(name);
  }

  /** Evaluates a block, hoisting its function declarations. */
  private block(node: Node): Value {
    const isHoisted = (child: Node): boolean =>
      (child.field('declaration') ?? child).type.endsWith('function_declaration');
    for (const child of node.children) if (isHoisted(child)) this.evaluate(child);
    for (const child of node.children) if (!isHoisted(child)) this.evaluate(child);
    return literal('');
  }

  private each(nodes: Node[]): Value[] {
    return nodes.flatMap((node) => {
      const value = this.evaluate(node);
      return node.type === 'comment'
        ? []
        : node.type === 'spread_element'
          ? (value.items?.slice(0, 1000) ?? [value])
          : [value];
    });
  }

  private keyOf(node: Node): Value {
    return this.valueOf(node.field('property') ?? node.field('index'));
  }

  private function(node: Node, self?: Value): Value {
    const single = node.field('parameter');
    const value = this.defineFunction(
      single ? [single] : (node.field('parameters')?.children ?? []),
      node.field('body'),
      self,
    );
    return node.type.endsWith('_declaration') ? this.assign(node.field('name'), value, true) : value;
  }

  private object(node: Node): Value {
    const object = this.state.unknown();
    this.addMembers(object, node);
    return object;
  }

  private addMembers(object: Value, body: Node | undefined): void {
    for (const entry of body?.children ?? []) {
      const key = entry.field('key') ?? entry.field('name') ?? entry.field('property');
      if (entry.type === 'method_definition') this.setMember(object, this.valueOf(key), this.function(entry, object));
      else if (key) this.setMember(object, this.valueOf(key), this.valueOf(entry.field('value')));
      else if (entry.type === 'shorthand_property_identifier')
        this.setMember(object, literal(entry.text), this.evaluate(entry));
      else {
        const spread = this.evaluate(entry);
        object.taints = taintsOf(literal('', object.taints), literal('', spread.taints));
        for (const [name, field] of spread.fields ?? []) this.setMember(object, literal(name), field);
      }
    }
  }

  private binary(node: Node): Value {
    const [first, second] = [node.field('left'), node.field('right')];
    const values = [this.valueOf(first), this.valueOf(second)];
    const operator = node.source.slice(first?.end, second?.start).trim();
    if (operator.startsWith('+')) return concat(values);
    if (operator === '||' || operator === '??') return this.either(values);
    return (operator === '&&' ? values[1] : undefined) ?? this.state.unknown();
  }

  private assign(target: Node | undefined, value: Value, declares: boolean): Value {
    if (!target) return value;
    const { type, text, children } = target;
    if (/identifier(?:_pattern)?$/.test(type)) {
      if (declares) this.scope.names.set(text, value);
      else this.bind(text, value, this.scope.ownerOf(text));
    } else if (type.endsWith('_expression')) {
      const object = this.valueOf(target.field('object'));
      if (object === this.module) object.fields?.set(this.keyOf(target).text, value);
      else this.setMember(object, this.keyOf(target), value);
    } else if (type === 'object_pattern') {
      for (const part of children) {
        const inner = part.field('value') ?? part.field('left') ?? part;
        const key = part.field('key')?.text ?? inner.text;
        this.assign(inner, part.type === 'rest_pattern' ? value : this.member(value, literal(key)), declares);
      }
    } else if (type === 'array_pattern') {
      for (const [at, part] of children.entries())
        this.assign(part, value.items?.[at] ?? this.state.unknown(taintsOf(value)), declares);
    } else this.assign(children[0], value, declares);
    return value;
  }

  private invoke(node: Node): Value {
    const target = node.field('function') ?? node.field('constructor');
    const isMethod = target?.type === 'member_expression' || target?.type === 'subscript_expression';
    const object = isMethod ? this.valueOf(target.field('object')) : undefined;
    const key = isMethod ? this.keyOf(target) : literal('');
    const value = object ? this.member(object, key) : this.valueOf(target);
    const list = node.field('arguments');
    const args = this.each(list?.type === 'arguments' ? list.children : list ? [list] : []);
    return this.call(node, { object, value, method: key.text }, args, new Map());
  }

  private import(node: Node): Value {
    const module = this.load(this.valueOf(node.field('source')).text);
    for (const part of node.children.find(({ type }) => type === 'import_clause')?.children ?? []) {
      if (part.type === 'identifier') this.assign(part, module.fields?.get('default') ?? module, true);
      else if (part.type === 'namespace_import') this.assign(part, module, true);
      else {
        for (const specifier of part.children) {
          const name = specifier.field('name');
          this.assign(specifier.field('alias') ?? name, this.member(module, literal(name?.text ?? '')), true);
        }
      }
    }
    return literal('');
  }

  private export(node: Node): Value {
    const value = this.all(node);
    const declaration = node.field('declaration') ?? node.children.find(({ type }) => type === 'export_clause');
    if (node.text.startsWith('export default')) this.setMember(this.exported, literal('default'), value);
    for (const part of declaration ? [declaration, ...declaration.children] : []) {
      const name = part.field('name')?.text;
      if (name) this.setMember(this.exported, literal(part.field('alias')?.text ?? name), this.lookUp(name));
    }
    return literal('');
  }
}
