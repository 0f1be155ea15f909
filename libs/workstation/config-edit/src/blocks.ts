import { lineEndOf, withoutParagraph, withParagraph, type Editor } from './editor.js';

function blocksIn(text: string): Map<string, { start: number; end: number; body: string }> {
  const found = new Map<string, { start: number; end: number; body: string }>();
  for (const { 0: opening, 1: id = '', index: start } of text.matchAll(/^<!-- capstan:begin (\S+) -->/gm)) {
    const closing = `<!-- capstan:end ${id} -->`;
    const close = text.indexOf(closing, start);
    if (close === -1 || found.has(id))
      throw new Error(`the block "${id}" ${close === -1 ? 'has lost its end marker' : 'is there twice'}`);
    found.set(id, {
      start,
      end: close + closing.length,
      body: text
        .slice(start + opening.length, close)
        .replaceAll('\r\n', '\n')
        .trim(),
    });
  }
  return found;
}

/** Marked blocks in Markdown, by id. A block's text must hold no marker of its own. */
export const blocks: Editor = {
  parse: (text) => Object.fromEntries([...blocksIn(text)].map(([id, { body }]) => [id, body])),
  set(text, [id = ''], value) {
    const [block, old] = [
      `<!-- capstan:begin ${id} -->\n${String(value)}\n<!-- capstan:end ${id} -->`,
      blocksIn(text).get(String(id)),
    ];
    return old
      ? text.slice(0, old.start) + block.replaceAll('\n', lineEndOf(text)) + text.slice(old.end)
      : withParagraph(text, block);
  },
  remove(text, [id]) {
    const old = blocksIn(text).get(String(id));
    return old ? withoutParagraph(text, old.start, old.end) : text;
  },
};
