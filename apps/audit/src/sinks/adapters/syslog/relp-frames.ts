// A RELP frame is `TXNR SP COMMAND SP DATALEN [SP DATA] LF`.

export interface Frame {
  /** The transaction number, which a response repeats. */
  txnr: number;
  command: string;
  data: string;
}

const HEADER = /^(\d{1,9}) ([a-z]{1,32}) (\d{1,9})([ \n])/i;
const MAX_HEADER_BYTES = 53;
const MAX_DATA_BYTES = 128 << 10;
const LINE_FEED = 0x0a;

export const encodeFrame = ({ txnr, command, data }: Frame): string =>
  `${txnr} ${command} ${Buffer.byteLength(data)}${data && ` ${data}`}\n`;

const notRelp = (): Error => new Error('It does not answer in RELP.');

/** The first frame and the bytes after it, or undefined until all of it has come. Throws for what is not RELP. */
export function decodeFrame(bytes: Buffer): { frame: Frame; rest: Buffer } | undefined {
  const start = bytes.toString('latin1', 0, MAX_HEADER_BYTES);
  const [header, txnr, command = '', length, separator] = HEADER.exec(start) ?? [];
  if (header === undefined) {
    if (start.length < MAX_HEADER_BYTES && /^(?:\d+(?: [a-z]*(?: \d*)?)?)?$/i.test(start)) return undefined;
    throw notRelp();
  }
  const size = Number(length);
  if (size > MAX_DATA_BYTES || (separator === '\n' && size > 0)) throw notRelp();
  const end = separator === '\n' ? header.length - 1 : header.length + size;
  if (bytes.length <= end) return undefined;
  if (bytes[end] !== LINE_FEED) throw notRelp();
  const data = bytes.toString('utf8', header.length, end);
  return { frame: { txnr: Number(txnr), command, data }, rest: bytes.subarray(end + 1) };
}
