namespace Antmicro.Renode.Peripherals.Ssb
{
    using System.Linq;
    using Antmicro.Renode.Core;

    // The flash controller. It erases a sector at once, and counts. Programming is a plain write to memory.
    public class Flash : Peripheral
    {
        public Flash(IMachine machine) : base(machine)
        {
            Reset();
        }

        public long Erases { get; private set; }

        public override void Reset()
        {
            base.Reset();
            this[CR] = this[BankRegisters + CR] = LOCK | PSIZE;
        }

        public override void WriteDoubleWord(long offset, uint value)
        {
            var bank = offset / BankRegisters;
            var control = bank * BankRegisters + CR;
            switch(offset % BankRegisters)
            {
            case KEYR:
                if(lastKey == Key1 && value == Key2)
                {
                    this[control] &= ~LOCK;
                }
                lastKey = value;
                break;
            case CR when IsSet(control, LOCK):
                break;
            case CR:
                this[control] = value & ~START;
                if((value & (SER | START)) == (SER | START))
                {
                    Erase(bank, Field(control, SNB, 3));
                }
                break;
            default:
                this[offset] = value;
                break;
            }
        }

        private void Erase(long bank, long sector)
        {
            var address = FlashStart + (bank * SectorsInBank + sector) * SectorBytes;
            machine.SystemBus.WriteBytes(blankSector, (ulong)address);
            Erases++;
        }

        private uint lastKey;
        private readonly byte[] blankSector = Enumerable.Repeat((byte)0xFF, SectorBytes).ToArray();

        private const long FlashStart = 0x08000000, BankRegisters = 0x100;
        private const int SectorsInBank = 8, SectorBytes = 128 * 1024;
        private const long KEYR = 0x04, CR = 0x0C;
        private const uint Key1 = 0x45670123, Key2 = 0xCDEF89AB;
        private const uint LOCK = 1 << 0, SER = 1 << 2, PSIZE = 3 << 4, START = 1 << 7;
        private const int SNB = 8;
    }
}
