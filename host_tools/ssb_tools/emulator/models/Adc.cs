namespace Antmicro.Renode.Peripherals.Ssb
{
    using System;
    using System.Collections.Generic;
    using System.Linq;
    using Antmicro.Renode.Core;

    // An ADC that makes single conversions, started by software. Calibration and conversion take no time.
    public class Adc : Peripheral
    {
        public Adc(IMachine machine) : base(machine)
        {
            Reset();
        }

        public long Conversions { get; private set; }

        public long LastConversionUs { get; private set; }

        // Puts a waveform on a channel, as little-endian counts of 12 bits. The input keeps each sample
        // until the next is due.
        public void Play(int channel, long startUs, long periodUs, byte[] samples)
        {
            Input(channel, Then / Microsecond); // so that a channel that nobody reads does not pile up
            for(var index = 0; index < samples.Length / 2; index++)
            {
                waveforms[channel].Enqueue((startUs + index * periodUs, BitConverter.ToUInt16(samples, 2 * index)));
            }
        }

        public override void Reset()
        {
            base.Reset();
            this[CR] = DEEPPWD;
        }

        public override uint ReadDoubleWord(long offset)
        {
            if(offset == DR)
            {
                this[ISR] &= ~EOC;
            }
            return this[offset];
        }

        public override void WriteDoubleWord(long offset, uint value)
        {
            switch(offset)
            {
            case ISR:
                this[ISR] &= ~value;
                break;
            case CR:
                Command(value);
                break;
            default:
                this[offset] = value;
                break;
            }
        }

        private void Command(uint value)
        {
            var isEnabled = ((this[CR] | value) & ADEN) != 0 && (value & ADDIS) == 0;
            this[CR] = value & Settings | (isEnabled ? ADEN : 0);
            if((value & ADEN) != 0)
            {
                this[ISR] |= ADRDY;
            }
            if(isEnabled && (value & ADSTART) != 0)
            {
                LastConversionUs = Now() / Microsecond;
                var counts = Input((int)Field(SQR1, SQ1, 5), LastConversionUs);
                this[DR] = counts << 4 >> 16 - bitsByRes[Field(CFGR, RES, 3)];
                this[ISR] |= EOSMP | EOC | EOS;
                Conversions++;
            }
        }

        private uint Input(int channel, long nowUs)
        {
            while(waveforms[channel].TryPeek(out var next) && next.AtUs <= nowUs)
            {
                inputs[channel] = waveforms[channel].Dequeue().Counts;
            }
            return inputs[channel];
        }

        private readonly uint[] inputs = Enumerable.Repeat(MidScale, Channels).ToArray();
        private readonly Queue<(long AtUs, uint Counts)>[] waveforms =
            Enumerable.Range(0, Channels).Select(_ => new Queue<(long, uint)>()).ToArray();
        private readonly int[] bitsByRes = { 16, 14, 12, 10, 8, 14, 12, 8 };

        private const int Channels = 32;
        private const uint MidScale = 2048;
        private const long ISR = 0x00, CR = 0x08, CFGR = 0x0C, SQR1 = 0x30, DR = 0x40;
        private const uint ADRDY = 1 << 0, EOSMP = 1 << 1, EOC = 1 << 2, EOS = 1 << 3;
        private const uint ADEN = 1 << 0, ADDIS = 1 << 1, ADSTART = 1 << 2, DEEPPWD = 1 << 29;
        private const uint Settings = 0x7FFFFF00; // the bits of CR that are not commands
        private const int RES = 2, SQ1 = 6;
    }
}
