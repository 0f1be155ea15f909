import { describe, expect, it } from 'vitest';
import { blocks, json, readAs, toml, valueAt, type Editor, type KeyPath } from './index.js';

const SERVER = { url: 'https://a.invalid', headers: { A: '"$&' } };
const CASES: [Editor, KeyPath, unknown, string[]][] = [
  [
    json,
    ['servers', 'ours'],
    SERVER,
    [
      '{"servers":{"a":1}}',
      '{\n\t"servers": {\n\t\t"a": [1,2] // Mine.\n\t}\n}',
      '// Top.\r\n{\r\n    "servers": {\r\n        "z": 1,\r\n    },\r\n    "n": 1.10\r\n}\r\n',
      '{\n  "servers": {}\n}\n',
      '{ "servers": {\n  // None yet.\n} }',
    ],
  ],
  [json, ['list', 1], SERVER, ['{"list":[0]}', '{\n  "list": [\n    {"a": 1} /* Mine. */\n  ]\n}']],
  [
    toml,
    ['mcp_servers', 'a.b'],
    SERVER,
    ['', 'model = "x" # Mine.', '# Top.\r\n[mcp_servers.z]\r\nargs = [\r\n  ["a"]\r\n]\r\n\r\n# End.\r\n'],
  ],
  [blocks, ['rule:a/b'], 'Be $& brief.\n\nAlways.', ['', '# Mine', '# Mine\r\n', '# Mine\n\n\n']],
];

describe.each(CASES)('an edit, %#', (editor, path, value, texts) => {
  it.each(texts)('is read back, can be replaced, and is undone to the byte: %j', (text) => {
    const edited = editor.set(text, path, value);
    expect(valueAt(editor.parse(edited), path)).toEqual(value);
    if (text.includes('\r')) expect(edited).not.toMatch(/[^\r]\n/);
    const other = typeof value === 'string' ? 'Other.' : { url: 'other' };
    const replaced = editor.set(edited, path, other);
    expect(valueAt(editor.parse(replaced), path)).toEqual(other);
    expect([editor.remove(edited, path), editor.remove(replaced, path)]).toEqual([text, text]);
  });
});

it('keeps what the user has since put after it', () => {
  expect(json.remove('{\n  "ours": 1,\n  // Mine.\n  "mine": 2\n}', ['ours'])).toBe('{\n  // Mine.\n  "mine": 2\n}');
  expect(toml.remove('[s.ours]\na = 1\n\n[s.ours.env]\nb = 2\n\n# Mine.\n[s.mine]\n', ['s', 'ours'])).toBe(
    '# Mine.\n[s.mine]\n',
  );
});

it('refuses what it cannot change safely', () => {
  expect(() => json.set('{\n"a": }', ['b'], 1)).toThrow(/line 2/);
  expect(() => json.set('{"a": []}', ['a', 'b'], 1)).toThrow(/a list where/);
  expect(() => toml.set('s = { mine = {} }', ['s', 'ours'], SERVER)).toThrow(/something else/);
  expect(() => blocks.parse('<!-- capstan:begin a -->\nMine.')).toThrow(/end marker/);
  expect(() => readAs(Buffer.from('é', 'latin1'))).toThrow(/UTF-8/);
});

it('writes a file back in its own encoding', () => {
  for (const bytes of [
    Buffer.from('\uFEFFé'),
    Buffer.from('\uFEFFé', 'utf16le'),
    Buffer.from('\uFEFFé', 'utf16le').swap16(),
  ])
    expect([readAs(bytes).text, readAs(bytes).encode('é')]).toEqual(['é', bytes]);
});
