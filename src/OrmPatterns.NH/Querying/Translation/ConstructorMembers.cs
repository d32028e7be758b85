using System.Reflection;
using System.Reflection.Emit;

namespace OrmPatterns.NH.Querying;

/// <summary>
/// Finds the members that give back the arguments of a constructor. A name is no proof, since a constructor may trim or round
/// what it is given. So its code must store the argument in a field as it is, and the getter must only read that field.
/// </summary>
internal static class ConstructorMembers
{
    private const BindingFlags Instance = BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic;

    private static readonly Dictionary<short, OpCode> Codes = typeof(OpCodes)
        .GetFields()
        .Select(field => (OpCode)field.GetValue(null)!)
        .ToDictionary(code => code.Value);

    public static MemberInfo?[] Of(ConstructorInfo constructor) =>
        [
            .. constructor
                .GetParameters()
                .Select(parameter =>
                    MemberOf(constructor.DeclaringType!, FieldOf(constructor, parameter.Position + 1))
                ),
        ];

    private static MemberInfo? MemberOf(Type type, FieldInfo? field)
    {
        if (field is null)
        {
            return null;
        }

        var property = Array.Find(type.GetProperties(Instance), one =>
            one.GetMethod is { } getter && IsSame(FieldUsedBy(getter), field)
        );
        return property ?? (MemberInfo)field;
    }

    private static bool IsSame(FieldInfo? left, FieldInfo right) => left?.HasSameMetadataDefinitionAs(right) == true;

    /// <summary>The field that a getter or setter reads or writes, if it does nothing else.</summary>
    private static FieldInfo? FieldUsedBy(MethodInfo accessor)
    {
        var steps = Read(accessor).FindAll(step => step.Argument is null && !IsDebugFiller(step.Code));
        return steps is [{ Member: FieldInfo field }] ? field : null;
    }

    private static bool IsDebugFiller(OpCode code) =>
        code == OpCodes.Nop
        || code == OpCodes.Ret
        || code == OpCodes.Stloc_0
        || code == OpCodes.Ldloc_0
        || code == OpCodes.Br_S;

    private static FieldInfo? FieldOf(ConstructorInfo constructor, int argument)
    {
        var steps = Read(constructor);
        if (steps.Exists(step => step.Code == OpCodes.Starg_S && step.Operand == argument))
        {
            return null;
        }

        for (var i = 1; i < steps.Count; i++)
        {
            if (
                steps[i].Member is ConstructorInfo next
                && steps[i].Code == OpCodes.Call
                && PassedOn(steps, i, next, argument) is { } inherited
            )
            {
                return steps.Exists(step => IsSame(WrittenBy(step), inherited)) ? null : inherited;
            }

            var isStore = i >= 2 && steps[i - 2].Argument == 0 && steps[i - 1].Argument == argument;
            if (isStore && WrittenBy(steps[i]) is { } field)
            {
                return steps.Count(step => IsSame(WrittenBy(step), field)) == 1 ? field : null;
            }
        }

        return null;
    }

    /// <summary>Follows an argument into <c>base(...)</c> or <c>this(...)</c>.</summary>
    private static FieldInfo? PassedOn(List<Step> steps, int call, ConstructorInfo next, int argument)
    {
        var count = next.GetParameters().Length;
        if (call <= count || steps[call - count - 1].Argument != 0)
        {
            return null;
        }

        var place = steps.GetRange(call - count, count).FindIndex(step => step.Argument == argument);
        return place < 0 ? null : FieldOf(next, place + 1);
    }

    private static FieldInfo? WrittenBy(Step step) =>
        step.Member switch
        {
            FieldInfo field when step.Code == OpCodes.Stfld => field,
            MethodInfo { IsSpecialName: true } setter when setter.ReturnType == typeof(void) => FieldUsedBy(setter),
            _ => null,
        };

    private static List<Step> Read(MethodBase method)
    {
        var code = method.GetMethodBody()?.GetILAsByteArray() ?? [];
        var steps = new List<Step>();
        for (var at = 0; at < code.Length; )
        {
            var opCode = Codes[code[at] == 0xFE ? (short)(0xFE00 | code[at + 1]) : code[at]];
            at += opCode.Size;
            var size = SizeOfOperand(opCode.OperandType, code.AsSpan(at));
            var operand = size switch
            {
                1 => code[at],
                4 => BitConverter.ToInt32(code, at),
                _ => 0,
            };
            var namesMember = opCode.OperandType is OperandType.InlineField or OperandType.InlineMethod;
            var member = namesMember
                ? method.Module.ResolveMember(operand, method.DeclaringType!.GetGenericArguments(), null)
                : null;
            steps.Add(new Step(opCode, operand, member));
            at += size;
        }

        return steps;
    }

    private static int SizeOfOperand(OperandType type, ReadOnlySpan<byte> rest) =>
        type switch
        {
            OperandType.InlineNone => 0,
            OperandType.ShortInlineBrTarget or OperandType.ShortInlineI or OperandType.ShortInlineVar => 1,
            OperandType.InlineVar => 2,
            OperandType.InlineI8 or OperandType.InlineR => 8,
            OperandType.InlineSwitch => 4 + (4 * BitConverter.ToInt32(rest)),
            _ => 4,
        };

    private readonly record struct Step(OpCode Code, int Operand, MemberInfo? Member)
    {
        /// <summary>The argument that it loads. 0 is <c>this</c>.</summary>
        public int? Argument =>
            (Code.Value - OpCodes.Ldarg_0.Value) switch
            {
                >= 0 and <= 3 and var number => number,
                _ => Code == OpCodes.Ldarg_S ? Operand : null,
            };
    }
}
