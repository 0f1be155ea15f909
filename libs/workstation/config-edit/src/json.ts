import { LineIndex } from '@capstan/text';
import { createScanner, getNodeValue, parseTree, printParseErrorCode, type Node, type ParseError } from 'jsonc-parser';
import { lineEndOf, type Editor, type KeyPath } from './editor.js';

const COMMA = 5;

function treeOf(text: string): Node | undefined {
  const errors: ParseError[] = [];
  const tree = parseTree(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
  const [error] = errors;
  if (error)
    throw new Error(
      `line ${new LineIndex(text).positionOf(error.offset).line} is not valid JSON (${printParseErrorCode(error.error)})`,
    );
  return tree;
}

const endOf = ({ offset, length }: Node): number => offset + length;

/** Finds a child node. For a repeated key the last one wins, as it does in the programs that read the file. */
function childOf({ type, children = [] }: Node, key: string | number): Node | undefined {
  if (type !== (typeof key === 'number' ? 'array' : 'object'))
    throw new Error(
      `it has ${type === 'array' ? 'a list' : `a value of the type ${type}`} where ${typeof key === 'number' ? 'a list' : `an object with "${key}"`} belongs`,
    );
  return typeof key === 'number'
    ? children[key]
    : children.findLast((property) => property.children?.[0]?.value === key)?.children?.[1];
}

function commaAfter(text: string, node: Node): number | undefined {
  const scanner = createScanner(text, true);
  scanner.setPosition(endOf(node));
  return scanner.scan().valueOf() === COMMA ? scanner.getTokenOffset() : undefined;
}

const indentAt = (text: string, offset: number): string =>
  /^[ \t]*/.exec(text.slice(text.lastIndexOf('\n', offset - 1) + 1))?.[0] ?? '';
const unitOf = (text: string): string => /^[ \t]+(?=")/m.exec(text)?.[0] ?? '  ';
const spelled = (text: string, value: unknown, indent: string): string =>
  JSON.stringify(value, null, unitOf(text)).replaceAll('\n', lineEndOf(text) + indent);

function insert(text: string, container: Node, key: string | number, value: unknown): string {
  const [last, close, eol] = [container.children?.at(-1), endOf(container) - 1, lineEndOf(text)];
  const isOneLine = !text.slice(container.offset, close).includes('\n');
  const outer = indentAt(text, container.offset);
  const indent = last && !isOneLine ? indentAt(text, last.offset) : outer + unitOf(text);
  const name = typeof key === 'number' ? '' : `${JSON.stringify(key)}: `;
  const member =
    last && isOneLine ? ` ${name}${JSON.stringify(value)}` : `${eol}${indent}${name}${spelled(text, value, indent)}`;
  // Insert after any comment that follows the last member.
  const at = text.slice(0, close).trimEnd().length;
  if (!last)
    return (
      text.slice(0, at) +
      member +
      (text.slice(at, close).includes('\n') ? text.slice(at) : eol + outer + text.slice(close))
    );
  if (commaAfter(text, last) !== undefined) return `${text.slice(0, at)}${member},${text.slice(at)}`;
  return `${text.slice(0, endOf(last))},${text.slice(endOf(last), at)}${member}${text.slice(at)}`;
}

const nested = (path: KeyPath, value: unknown): unknown =>
  path.reduceRight((inner, key) => (typeof key === 'number' ? [inner] : { [key]: inner }), value);

/** JSON, with or without comments and trailing commas. */
export const json: Editor = {
  parse(text) {
    const tree = treeOf(text);
    return tree ? (JSON.parse(JSON.stringify(getNodeValue(tree))) as unknown) : {};
  },

  set(text, path, value) {
    let node = treeOf(text);
    if (!node)
      return `${text.trim() && text.trimEnd() + lineEndOf(text)}${spelled(text, nested(path, value), '')}${lineEndOf(text)}`;
    for (const [depth, key] of path.entries()) {
      const child: Node | undefined = childOf(node, key);
      if (!child) return insert(text, node, key, nested(path.slice(depth + 1), value));
      node = child;
    }
    return text.slice(0, node.offset) + spelled(text, value, indentAt(text, node.offset)) + text.slice(endOf(node));
  },

  remove(text, path) {
    const value = path.reduce((node, key) => node && childOf(node, key), treeOf(text));
    const node = value?.parent?.type === 'property' ? value.parent : value;
    const container = node?.parent;
    if (!node || !container?.children) return text;
    const previous = container.children[container.children.indexOf(node) - 1];
    const [own, before] = [commaAfter(text, node), previous && commaAfter(text, previous)];
    const rest = own === undefined ? text.slice(endOf(node)) : text.slice(endOf(node), own) + text.slice(own + 1);
    // Keep the preceding line break if something follows on the same line, or a comment above would swallow that.
    const lead = text.slice(0, node.offset);
    let head = /^[ \t]*\r?\n/.test(rest) || !/\n[ \t]*$/.test(lead) ? lead.trimEnd() : lead;
    if (own === undefined && before !== undefined) head = head.slice(0, before) + head.slice(before + 1);
    return head.trimEnd().length === container.offset + 1 && container.children.length === 1 && /^\s*[\]}]/.test(rest)
      ? head.trimEnd() + rest.trimStart()
      : head + rest;
  },
};
