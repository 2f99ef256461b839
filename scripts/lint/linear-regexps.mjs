import { analyse } from 'scslre';

const CURES = {
  Move: ({ quant }) => `'${quant.raw}' is tried again from every position; anchor it, or add a lookbehind`,
  Trade: ({ startQuant, endQuant }) =>
    `'${startQuant.raw}' and '${endQuant.raw}' match the same text; make them differ`,
  Self: ({ quant, parentQuant }) => `'${parentQuant.raw}' repeats '${quant.raw}' ambiguously; put a separator between`,
};

/** Nearly any text may come from a user or an agent, and a regular expression that backtracks stops the whole process. */
export const linearRegexps = {
  create: (context) => ({
    Literal(node) {
      if (!node.regex) return;
      const [report] = analyse({ source: node.regex.pattern, flags: node.regex.flags }, { maxReports: 1 }).reports;
      if (report)
        context.report({ node, message: `This can take more than linear time: ${CURES[report.type](report)}.` });
    },
  }),
};
