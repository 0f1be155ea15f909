// A LangChain.js tool that runs only when Capstan allows it.
//   CAPSTAN_URL=… CAPSTAN_TOKEN=… node examples/sdk/langchain-tool.js 250
import { tool } from '@langchain/core/tools';
import { ActionDenied, Capstan } from 'capstan/sdk';
import { z } from 'zod';

const capstan = new Capstan();

function refund({ order, amount }) {
  return `Refunded ${amount} on ${order}.`;
}
const guardedRefund = capstan.guard(refund, { approvalWaitMs: 60_000 });

const refundTool = tool(
  // The model is told why, so that it can try something else.
  (input) =>
    guardedRefund(input).catch((error) => (error instanceof ActionDenied ? error.message : Promise.reject(error))),
  { name: 'refund', description: 'Refund an order.', schema: z.object({ order: z.string(), amount: z.int() }) },
);

console.log(await refundTool.invoke({ order: 'A-1001', amount: Number(process.argv[2] ?? 20) }));
