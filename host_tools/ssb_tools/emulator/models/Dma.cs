namespace Antmicro.Renode.Peripherals.Ssb
{
    using System.Collections.Generic;
    using System.Linq;
    using Antmicro.Renode.Core;

    // A DMA controller that moves a peripheral's whole transfer at once, when that peripheral says so.
    // A stream serves the register whose address it holds.
    public class Dma : Peripheral, INumberedGPIOOutput
    {
        public Dma(IMachine machine) : base(machine)
        {
            Connections = Enumerable.Range(0, Streams).ToDictionary(stream => stream, _ => (IGPIO)new GPIO());
        }

        public IReadOnlyDictionary<int, IGPIO> Connections { get; }

        public byte[] FromMemory(long register, int size) =>
            Finish(register) is uint address ? machine.SystemBus.ReadBytes(address, size) : new byte[size];

        public void ToMemory(long register, byte[] data)
        {
            if(Finish(register) is uint address)
            {
                machine.SystemBus.WriteBytes(data, address);
            }
        }

        public override void Reset()
        {
            base.Reset();
            UpdateInterrupts();
        }

        public override void WriteDoubleWord(long offset, uint value)
        {
            switch(offset)
            {
            case LIFCR:
                this[LISR] &= ~value;
                break;
            case HIFCR:
                this[HISR] &= ~value;
                break;
            default:
                this[offset] = value;
                break;
            }
            UpdateInterrupts();
        }

        // Ends the transfer of the stream that serves a register, if one does, and gives its address in memory.
        private uint? Finish(long register)
        {
            for(var stream = 0; stream < Streams; stream++)
            {
                var at = stream * StreamRegisters;
                if(IsSet(at + SxCR, EN) && this[at + SxPAR] == register)
                {
                    this[at + SxCR] &= ~EN;
                    this[at + SxNDTR] = 0;
                    this[StatusOf(stream)] |= TCIF[stream % 4];
                    UpdateInterrupts();
                    return this[at + SxM0AR];
                }
            }
            return null;
        }

        private void UpdateInterrupts()
        {
            for(var stream = 0; stream < Streams; stream++)
            {
                var isComplete = IsSet(StatusOf(stream), TCIF[stream % 4]);
                Connections[stream].Set(isComplete && IsSet(stream * StreamRegisters + SxCR, TCIE));
            }
        }

        private static long StatusOf(int stream) => stream < 4 ? LISR : HISR;

        private const int Streams = 8;
        private const long LISR = 0x00, HISR = 0x04, LIFCR = 0x08, HIFCR = 0x0C;
        private const long SxCR = 0x10, SxNDTR = 0x14, SxPAR = 0x18, SxM0AR = 0x1C, StreamRegisters = 0x18;
        private const uint EN = 1 << 0, TCIE = 1 << 4;
        private static readonly uint[] TCIF = { 1 << 5, 1 << 11, 1 << 21, 1 << 27 };
    }
}
