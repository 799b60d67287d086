import { math } from './template.ts';
import { type Application, constant, folder, type Tree } from './tree.ts';

/** The partial derivative. Where a formula jumps, it is the derivative of the branch in force. */
export function derivative(tree: Tree, name: string): Tree {
  return folder<Tree>((node, slopes) => {
    if (node.kind === 'apply') return chainRule(node, slopes);
    return constant(node.kind === 'variable' && node.name === name ? 1 : 0);
  })(tree);
}

function chainRule(node: Application, [da, db, dc]: Tree[]): Tree {
  const [a, b] = node.args;
  switch (node.op) {
    case 'add':
      return math`${da} + ${db}`;
    case 'sub':
      return math`${da} - ${db}`;
    case 'neg':
      return math`-${da}`;
    case 'mul':
      return math`${da} * ${b} + ${a} * ${db}`;
    case 'div':
      return math`(${da} - ${node} * ${db}) / ${b}`;
    case 'pow':
      return math`${b} * ${a}^(${b} - 1) * ${da} + ${node} * log(${a}) * ${db}`;
    case 'select':
      return math`${a} ? ${db} : ${dc}`;
    case 'abs':
      return math`sign(${a}) * ${da}`;
    case 'min':
      return math`${a} < ${b} ? ${da} : ${db}`;
    case 'max':
      return math`${a} > ${b} ? ${da} : ${db}`;
    case 'sqrt':
      return math`${da} / (2 * ${node})`;
    case 'exp':
      return math`${node} * ${da}`;
    case 'log':
      return math`${da} / ${a}`;
    case 'sin':
      return math`cos(${a}) * ${da}`;
    case 'cos':
      return math`-sin(${a}) * ${da}`;
    case 'tan':
      return math`(1 + ${node}^2) * ${da}`;
    case 'atan':
      return math`${da} / (1 + ${a}^2)`;
    case 'sinh':
      return math`cosh(${a}) * ${da}`;
    case 'cosh':
      return math`sinh(${a}) * ${da}`;
    case 'tanh':
      return math`${da} / cosh(${a})^2`;
    case 'lt':
    case 'le':
    case 'eq':
    case 'ne':
    case 'sign':
    case 'floor':
    case 'twoTo':
    case 'exponent':
      return constant(0);
  }
}
