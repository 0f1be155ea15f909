// The text in a request that a model reads, as opposed to ids, signatures and media, and masking it.
import type { Redaction } from '@capstan/api';
import { redactText, redactValue } from '@capstan/secrets';
import { mapStrings, parseExact, stringifyExact } from '@capstan/text';
import type { Members } from '../../exchange.js';
import type { ToolResult } from './apis/api.js';
import { isMembers } from './json.js';

const PROMPT =
  /^(system|messages|instructions|input|prompt|prediction|contents?|system_?instruction|requests|generate_?content_?request)$/i;
const NOT_TEXT =
  /^(type|role|name|namespace|model|status|id|.*_id|.*Id|.*[sS]ignature|encrypted_.*|fingerprint|cache_control|(media|mime)_?[tT]ype|file_?[uU]ri|file_data|file_url|image_url)$/;
// The provider refuses these if they are changed.
const SIGNED = /^(thinking|redacted_thinking|reasoning(\..*)?)$/;
const MEDIA_URL = /^data:[\w/+.-]+;base64,[\w+/=-]*$/;

interface Mapper {
  text(text: string): string;
  /** For a tool's own JSON, in which no member has a meaning to the provider. */
  data(value: unknown): unknown;
}

function mapArguments(json: string, mapper: Mapper): string {
  let value: unknown;
  try {
    value = parseExact(json);
  } catch {
    return mapper.text(json);
  }
  const mapped = stringifyExact(mapper.data(value));
  return mapped === stringifyExact(value) ? json : mapped;
}

function mapMember(holder: Members, key: string, mapper: Mapper): unknown {
  const value = holder[key];
  if (NOT_TEXT.test(key) || (key === 'data' && typeof value === 'string' && holder.type !== 'text')) return value;
  // The provider fetches a media source itself, and its URL may be signed.
  if (key === 'url' && holder.type === 'url') return value;
  if (key === 'arguments' && typeof value === 'string') return mapArguments(value, mapper);
  const isData = isMembers(value) && /^(input|args|arguments|response|variables)$/.test(key);
  return isData ? mapper.data(value) : mapText(value, mapper);
}

function mapText(value: unknown, mapper: Mapper): unknown {
  if (typeof value === 'string') return MEDIA_URL.test(value) ? value : mapper.text(value);
  if (Array.isArray(value)) return value.map((item) => mapText(item, mapper));
  if (!isMembers(value) || SIGNED.test(String(value.type)) || (value.thought === true && 'text' in value)) return value;
  return Object.fromEntries(Object.keys(value).map((key) => [key, mapMember(value, key, mapper)]));
}

const maskerOf = (kinds: readonly Redaction[]): Mapper => ({
  text: (text) => redactText(text, kinds),
  data: (value) => redactValue(value, kinds),
});

export function textIn(value: unknown, isData = false): string {
  const texts: string[] = [];
  const text = (each: string): string => (texts.push(each), each);
  const data = (each: unknown): unknown => {
    // As JSON, a name can show that its value is a secret. Unescaped, a text has its own lines.
    text(JSON.stringify(each ?? null));
    return mapStrings(each, (inner) => (/["\n\\]/.test(inner) ? text(inner) : inner));
  };
  if (isData) data(value);
  else mapText(value, { text, data });
  return texts.join('\n');
}

export const maskedResult = ({ holder, key, isData }: ToolResult, kinds: readonly Redaction[]): unknown =>
  isData ? redactValue(holder[key], kinds) : mapText(holder[key], maskerOf(kinds));

/** A tool's definition may also hold a token that the provider needs, so only its descriptions are masked. */
function maskDescriptions(value: unknown, kinds: readonly Redaction[], key = ''): unknown {
  if (typeof value === 'string') return key === 'description' ? redactText(value, kinds) : value;
  if (Array.isArray(value)) return value.map((item) => maskDescriptions(item, kinds));
  if (!isMembers(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, maskDescriptions(item, kinds, name)]));
}

/** The members of a request that hold prompt text, masked. */
export function maskedPrompt(request: Members, kinds: readonly Redaction[]): Members {
  const masked: Members = {};
  for (const [key, value] of Object.entries(request)) {
    if (PROMPT.test(key)) masked[key] = mapText(value, maskerOf(kinds));
    else if (key === 'tools' || key === 'functions') masked[key] = maskDescriptions(value, kinds);
  }
  return masked;
}
