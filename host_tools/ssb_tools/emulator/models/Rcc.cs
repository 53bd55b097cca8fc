namespace Antmicro.Renode.Peripherals.Ssb
{
    using System.Linq;
    using Antmicro.Renode.Core;

    // Reset and clock control. Each oscillator is ready as soon as it is on. The other models assume the
    // clocks of the stock build, whatever is written here.
    public class Rcc : Peripheral
    {
        // The flags that each kind of reset leaves in RSR.
        public enum Cause : uint
        {
            Power = PORRSTF | BORRSTF | D1RSTF | D2RSTF | PINRSTF | CPURSTF,
            Pin = PINRSTF | CPURSTF,
            Software = SFTRSTF | PINRSTF | CPURSTF,
            Watchdog = IWDG1RSTF | PINRSTF | CPURSTF,
        }

        public Rcc(IMachine machine) : base(machine)
        {
            Reset();
        }

        // The processor stops and the pins float at once. The chip starts again at the end of Renode's step.
        public void ResetChip(Cause cause)
        {
            nextCause = cause;
            foreach(var port in machine.GetPeripheralsOfType<Gpio>())
            {
                port.Reset();
            }
            machine.SystemBus.GetCPUs().Single().IsHalted = true;
            machine.RequestReset();
        }

        public override void Reset()
        {
            var lostPower = nextCause == Cause.Power;
            var backupDomain = lostPower ? 0 : this[BDCR];
            var flags = lostPower ? 0 : this[RSR];
            base.Reset();
            this[CR] = HSION;
            this[PLLCKSELR] = 0x02020200;
            this[PLLCFGR] = 0x01FF0000;
            this[PLL1DIVR] = this[PLL2DIVR] = this[PLL3DIVR] = 0x01010280;
            this[BDCR] = backupDomain;
            this[RSR] = flags | (uint)nextCause;
            nextCause = Cause.Software; // the one reset that does not come through ResetChip
        }

        public override uint ReadDoubleWord(long offset)
        {
            var value = this[offset];
            switch(offset)
            {
            case CR:
                var ready = (value & ReadyInNextBit) << 1 | (IsSet(CR, HSION) ? HSIRDY : 0);
                return value & ~(ReadyInNextBit << 1 | HSIRDY) | ready | HSIDIVF | D1CKRDY | D2CKRDY;
            case CFGR:
                return value & ~SWS | (value & SW) << 3;
            case BDCR:
            case CSR:
                return value & ~LSRDY | (IsSet(offset, LSON) ? LSRDY : 0);
            default:
                return value;
            }
        }

        public override void WriteDoubleWord(long offset, uint value)
        {
            if(offset != RSR)
            {
                this[offset] = value;
            }
            else if((value & RMVF) != 0)
            {
                this[RSR] = 0;
            }
        }

        private Cause nextCause = Cause.Power;

        private const long CR = 0x00, CFGR = 0x10, PLLCKSELR = 0x28, PLLCFGR = 0x2C;
        private const long PLL1DIVR = 0x30, PLL2DIVR = 0x38, PLL3DIVR = 0x40, BDCR = 0x70, CSR = 0x74, RSR = 0xD0;

        // CR
        private const uint HSION = 1 << 0, HSIRDY = 1 << 2, HSIDIVF = 1 << 5, CSION = 1 << 7, HSI48ON = 1 << 12;
        private const uint D1CKRDY = 1 << 14, D2CKRDY = 1 << 15, HSEON = 1 << 16;
        private const uint PLL1ON = 1 << 24, PLL2ON = 1 << 26, PLL3ON = 1 << 28;
        private const uint ReadyInNextBit = CSION | HSI48ON | HSEON | PLL1ON | PLL2ON | PLL3ON;
        // CFGR
        private const uint SW = 7 << 0, SWS = 7 << 3;
        // LSEON and LSERDY in BDCR; LSION and LSIRDY in CSR
        private const uint LSON = 1 << 0, LSRDY = 1 << 1;
        // RSR
        private const uint RMVF = 1 << 16, CPURSTF = 1 << 17, D1RSTF = 1 << 19, D2RSTF = 1 << 20, BORRSTF = 1 << 21;
        private const uint PINRSTF = 1 << 22, PORRSTF = 1 << 23, SFTRSTF = 1 << 24, IWDG1RSTF = 1 << 26;
    }
}
