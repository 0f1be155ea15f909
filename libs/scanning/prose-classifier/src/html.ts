// An attribute needs a value, so that ordinary words in angle brackets stay in their sentence.
const TAG = /<\/?([a-z][\w:-]{0,30})(?: {1,80}[\w:-]{1,40} ?= ?(?:"[^"<>]*"|'[^'<>]*'|[^\s"'<>]+)){0,20} {0,80}\/?>/g;
// A browser shows any other tag inline, even one that it does not know.
const BLOCK =
  /^(?:address|article|aside|blockquote|body|caption|d[dlt]|details|div|figcaption|figure|footer|form|h[1-6r]|head|header|html|li|main|nav|[ou]l|p|pre|script|section|style|summary|t[dhr]|table|tbody|tfoot|thead|title)$/;
const SPACE_ENTITY =
  /&(?:nbsp;?|(?:ensp|emsp(?:1[34])?|numsp|puncsp|thinsp|hairsp|(?:nonbreaking|zerowidth|(?:very)?thin|medium|thick)space|tab|newline|zwn?j);|#0{0,8}(?:9|1[03]|32|160|819[2-9]|820[0-5]|8239|8287|12288)(?!\d);?|#x0{0,8}(?:[9ad]|[2a]0|200[\da-d]|20[25]f|3000)(?![\da-f]);?)/g;

/** Turns tags and space entities into spaces, and a block's tag into a line break. Offsets are preserved. */
export const withoutHtml = (plain: string): string =>
  plain
    .replace(TAG, (tag, name: string) => (BLOCK.test(name) ? '\n' : '').padEnd(tag.length))
    .replace(SPACE_ENTITY, (entity) => ' '.repeat(entity.length));

/** Where each tag that has attributes starts and ends, without its name and its brackets. */
export const tagsWithAttributes = (plain: string): [number, number][] =>
  Array.from(plain.matchAll(TAG))
    .filter(([tag]) => tag.includes('='))
    .map(({ index, 0: tag }) => [index + tag.indexOf(' '), index + tag.length - 1]);
