namespace Antmicro.Renode.Peripherals.Ssb
{
    using Antmicro.Renode.Core;

    // Power control. Every supply is ready at once.
    public class Pwr : Peripheral
    {
        public Pwr(IMachine machine) : base(machine)
        {
        }

        public override uint ReadDoubleWord(long offset) => this[offset] | offset switch
        {
            CSR1 => ACTVOSRDY,
            CR2 => IsSet(CR2, BREN) ? BRRDY : 0,
            CR3 => USB33RDY,
            D3CR => VOSRDY,
            _ => 0,
        };

        private const long CSR1 = 0x04, CR2 = 0x08, CR3 = 0x0C, D3CR = 0x18;
        private const uint ACTVOSRDY = 1 << 13, BREN = 1 << 0, BRRDY = 1 << 16, USB33RDY = 1 << 26, VOSRDY = 1 << 13;
    }
}
