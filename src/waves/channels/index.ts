export { type ChannelPoint, type ChannelsResult, channels } from './channels.ts';
export type { ChannelResonance } from './feshbach.ts';
export type { ChannelsJob } from './schema.ts';
