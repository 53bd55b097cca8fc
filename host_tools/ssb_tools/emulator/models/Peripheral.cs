namespace Antmicro.Renode.Peripherals.Ssb
{
    using System;
    using Antmicro.Renode.Core;
    using Antmicro.Renode.Peripherals.Bus;
    using Antmicro.Renode.Peripherals.Timers;
    using Antmicro.Renode.Time;

    // A block of 32-bit registers that keep what is written to them. Each model adds the behaviour that
    // MicroPython's stm32 port relies on. Registers and bits have the names of ST's reference manual, RM0433.
    [AllowedTranslations(AllowedTranslation.ByteToDoubleWord | AllowedTranslation.WordToDoubleWord)]
    public class Peripheral : IDoubleWordPeripheral, IKnownSize
    {
        public Peripheral(IMachine machine)
        {
            this.machine = machine;
        }

        public virtual long Size => 0x400;

        public virtual void Reset() => Array.Clear(words, 0, words.Length);

        public virtual uint ReadDoubleWord(long offset) => this[offset];

        public virtual void WriteDoubleWord(long offset, uint value) => this[offset] = value;

        protected uint this[long offset]
        {
            get => words[offset / 4];
            set => words[offset / 4] = value;
        }

        protected bool IsSet(long offset, uint bits) => (this[offset] & bits) != 0;

        protected uint Field(long offset, int position, int width) => this[offset] >> position & (1u << width) - 1;

        // The chip's time in nanoseconds, exact to the instruction.
        protected long Now()
        {
            if(machine.SystemBus.TryGetCurrentCPU(out var cpu))
            {
                cpu.SyncTime();
            }
            return Then;
        }

        // The time when the processor last gave way. In an alarm's action, that is now.
        protected long Then => (long)machine.ClockSource.CurrentValue.TotalNanoseconds;

        protected const long Microsecond = 1000, Millisecond = 1000000, Second = 1000000000;

        protected readonly IMachine machine;
        private readonly uint[] words = new uint[1024];
    }

    // Runs an action at a fixed period of the chip's time, until it is stopped.
    public class Alarm
    {
        public Alarm(IMachine machine, IPeripheral owner, Action action)
        {
            this.machine = machine;
            timer = new LimitTimer(machine.ClockSource, 1000000000, owner, action.Method.Name, long.MaxValue,
                Direction.Descending, enabled: false, WorkMode.Periodic, eventEnabled: true, autoUpdate: true);
            timer.LimitReached += action;
        }

        // In nanoseconds. It is 0 while the alarm is stopped.
        public long Period { get; private set; }

        public void Start(long period)
        {
            if(machine.SystemBus.TryGetCurrentCPU(out var cpu) && cpu.OnPossessedThread)
            {
                cpu.SyncTime(); // or the period would count from when the processor last gave way
            }
            Change(period);
        }

        // For the alarm's own action, in which the time is already exact.
        public void Change(long period)
        {
            timer.Limit = (ulong)Math.Max(1, period);
            if(Period == 0)
            {
                timer.Enabled = true;
            }
            Period = Math.Max(1, period);
        }

        public void Stop()
        {
            timer.Enabled = false;
            Period = 0;
        }

        private readonly IMachine machine;
        private readonly LimitTimer timer;
    }
}
