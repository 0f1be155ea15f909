import { PassThrough } from 'node:stream';
import { CapstanError, isErrorCode } from '@capstan/errors';
import type { Logger } from '../log.js';
import type { Metrics } from '../metrics.js';
import { toPublicError } from '../transient.js';
import type { PeerCallOptions } from './client.js';

interface Question<Request> {
  id: number;
  request: Request | undefined;
}

interface Answer<Response> {
  id: number;
  response: Response | undefined;
  errorCode: string;
  errorMessage: string;
}

type Open<Request, Response> = (
  questions: AsyncIterable<Question<Request>>,
  options: PeerCallOptions,
) => AsyncIterable<Answer<Response>>;

interface SharedStream<Response> {
  questions: PassThrough;
  waiting: Map<number, { resolve: (response: Response) => void; reject: (error: unknown) => void }>;
}

// How long a stream takes new calls. Short, so that calls still spread over the replicas and no stream delays a
// shutdown.
const STREAM_MS = 500;

/**
 * Multiplexes calls over a shared gRPC stream, since opening one for each costs more than a decision. Answers come in
 * any order.
 */
export class Pipeline<Request, Response> {
  private stream: SharedStream<Response> | undefined;
  private count = 0;

  constructor(
    private readonly open: Open<Request, Response>,
    private readonly timeoutMs: number,
  ) {}

  call(request: Request): Promise<Response> {
    const [{ questions, waiting }, id] = [(this.stream ??= this.begin()), ++this.count];
    return new Promise((resolve, reject) => {
      waiting.set(id, { resolve, reject });
      questions.write({ id, request });
    });
  }

  private begin(): SharedStream<Response> {
    const stream: SharedStream<Response> = { questions: new PassThrough({ objectMode: true }), waiting: new Map() };
    const retire = (): void => {
      if (this.stream === stream) this.stream = undefined;
      stream.questions.end();
    };
    const timer = setTimeout(retire, STREAM_MS).unref();
    void this.listen(stream).then((failure) => {
      clearTimeout(timer);
      retire();
      for (const { reject } of stream.waiting.values()) reject(failure);
    });
    return stream;
  }

  /** Settles calls as their answers arrive. When the stream ends, returns the error for those still waiting. */
  private async listen({ questions, waiting }: SharedStream<Response>): Promise<unknown> {
    try {
      for await (const answer of this.open(questions, { timeoutMs: STREAM_MS + this.timeoutMs })) {
        const { id, response, errorCode, errorMessage } = answer;
        if (response) waiting.get(id)?.resolve(response);
        else waiting.get(id)?.reject(new CapstanError(isErrorCode(errorCode) ? errorCode : 'internal', errorMessage));
        waiting.delete(id);
      }
      return new CapstanError('unavailable', 'A service ended its stream without an answer.');
    } catch (error) {
      return error;
    }
  }
}

/** The serving side of a `Pipeline`. A call that fails or takes long does not affect the others, and each is counted as one of `method`. */
export function answerEach<Request, Response>(
  questions: AsyncIterable<Question<Request>>,
  handle: (request: Request) => Promise<Response>,
  { method, log, metrics }: { method: string; log: Logger; metrics: Pick<Metrics, 'rpcs'> },
): AsyncIterable<Answer<Response>> {
  const answers = new PassThrough({ objectMode: true });
  const inProgress = new Set<Promise<unknown>>();

  async function answer({ id, request }: Question<Request>): Promise<Answer<Response>> {
    const start = performance.now();
    let code = 'ok';
    try {
      if (!request) throw new CapstanError('invalid_request', 'The message holds no request.');
      return { id, response: await handle(request), errorCode: '', errorMessage: '' };
    } catch (cause) {
      const error = toPublicError(cause);
      code = error.code;
      if (error !== cause) log.error({ err: cause, method }, 'A call failed');
      return { id, response: undefined, errorCode: error.code, errorMessage: error.message };
    } finally {
      metrics.rpcs.observe({ method, code }, (performance.now() - start) / 1000);
    }
  }

  async function serve(): Promise<void> {
    for await (const question of questions) {
      const work: Promise<unknown> = answer(question).then((done) => inProgress.delete(work) && answers.write(done));
      inProgress.add(work);
    }
    await Promise.all(inProgress);
    answers.end();
  }
  serve().catch((error: unknown) => answers.destroy(error as Error));
  return answers;
}
