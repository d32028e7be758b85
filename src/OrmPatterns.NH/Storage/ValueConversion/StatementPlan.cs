using System.Buffers;
using System.Data;
using System.Data.Common;
using System.Text;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Storage.ValueConversion;

/// <summary>The column that a parameter is written to or compared with.</summary>
internal sealed record ParameterTarget(MappedColumn Column, ColumnFacts Facts, bool IsWritten)
{
    public static KeyColumn KeyColumnOf(ParameterTarget? target) =>
        target switch
        {
            { Facts.Format: GuidBytesFormat } or { Column.DbType: DbType.Binary } => KeyColumn.Binary,
            { Facts.Format: FloatingDecimalFormat } or { Column.DbType: DbType.Double or DbType.Single } =>
                KeyColumn.FloatingPoint,
            _ => KeyColumn.Plain,
        };
}

/// <summary>The text to send for a statement, and what turns the parameters of a call into the driver's arguments.</summary>
internal sealed record StatementPlan(string Sql, Func<IReadOnlyList<DbParameter>, Argument[]> Bind);

/// <summary>Gives each value of a statement the format in which it is sent.</summary>
internal sealed class ParameterBinder(
    ValueRules rules,
    Dictionary<string, ParameterTarget> targets,
    Dictionary<ValueKind, StoredFormat> formatsByKind
)
{
    private (string FullName, string Name, ParameterTarget? Target)[] _slots = [];

    public static string NameOf(DbParameter parameter) => parameter.ParameterName?.TrimStart('@', ':', '$') ?? "";

    /// <summary>Converts the values, and refuses one that its column would not give back.</summary>
    public Argument[] Bind(IReadOnlyList<DbParameter> parameters)
    {
        var arguments = new Argument[parameters.Count];
        var count = 0;
        List<Argument>? lists = null;
        var slots = SlotsOf(parameters);
        for (var i = 0; i < parameters.Count; i++)
        {
            if (parameters[i].Value is BoundKeyList keys)
            {
                lists ??= [];
                lists.AddRange(Bind(slots[i].Name, keys));
            }
            else
            {
                arguments[count++] = Bind(parameters[i], slots[i].Name, slots[i].Target);
            }
        }

        return lists is null ? arguments : [.. arguments.AsSpan(0, count), .. lists];
    }

    private static void CheckText(string text, string? member)
    {
        var rest = text.AsSpan();
        if (rest.Contains('\0'))
        {
            throw new ValueRefusedException(
                member,
                "holds a NUL character, which database text cannot. Remove it, or store bytes."
            );
        }

        while (rest.IndexOfAnyInRange('\uD800', '\uDFFF') is >= 0 and var surrogate)
        {
            if (Rune.DecodeFromUtf16(rest[surrogate..], out _, out var length) != OperationStatus.Done)
            {
                throw new ValueRefusedException(
                    member,
                    "holds half of a surrogate pair, which is not Unicode text. Cut text between characters."
                );
            }

            rest = rest[(surrogate + length)..];
        }
    }

    private IEnumerable<Argument> Bind(string name, BoundKeyList keys)
    {
        var columns = new object[keys.Columns.Length][];
        var contents = new KeyColumn[columns.Length];
        for (var i = 0; i < columns.Length; i++)
        {
            var target = targets.GetValueOrDefault(KeyListUse.NameOf(name, i));
            var type = keys.Types[i];
            columns[i] = Array.ConvertAll(keys.Columns[i], value =>
                value is DBNull ? value : Encode(target, type, value).Stored
            );
            contents[i] = ParameterTarget.KeyColumnOf(target);
        }

        return rules.KeyListArguments(name, columns, contents);
    }

    /// <summary>
    /// Finds the name and target of each parameter. They are cached, since a statement's calls have the same
    /// parameters unless its commands are written by hand.
    /// </summary>
    private (string FullName, string Name, ParameterTarget? Target)[] SlotsOf(IReadOnlyList<DbParameter> parameters)
    {
        var slots = _slots;
        var isSame = slots.Length == parameters.Count;
        for (var i = 0; isSame && i < slots.Length; i++)
        {
            isSame = slots[i].FullName == parameters[i].ParameterName;
        }

        if (!isSame)
        {
            slots =
            [
                .. parameters.Select(parameter =>
                    (parameter.ParameterName, NameOf(parameter), targets.GetValueOrDefault(NameOf(parameter)))
                ),
            ];
            _slots = slots;
        }

        return slots;
    }

    private Argument Bind(DbParameter parameter, string name, ParameterTarget? target)
    {
        if (parameter.Value is null or DBNull || parameter.Direction != ParameterDirection.Input)
        {
            // In a column of another type than the parameter's, a null must go without a type.
            var keepsType =
                target is null
                || target.Facts.Format is NativeFormat
                || target is { IsWritten: false, Facts.Format.IsNativeTime: true }
                || parameter.Direction != ParameterDirection.Input;
            return new Argument(name, parameter.Value ?? DBNull.Value, keepsType ? parameter : null);
        }

        var (stored, format) = Encode(target, parameter.DbType, parameter.Value);
        return new Argument(
            name,
            stored,
            format is NativeFormat && ReferenceEquals(stored, parameter.Value) ? parameter : null
        );
    }

    private (object Stored, StoredFormat Format) Encode(ParameterTarget? target, DbType type, object original)
    {
        if (
            original is int or long
            && target is null or { Column.Kind: ValueKind.Other, Facts.Limits: { Scale: not < 0, GreatestWhole: null } }
        )
        {
            return (original, NativeFormat.Instance);
        }

        var column = target?.Column;
        var (kind, value) = ValueKinds.Of(type, original, column?.Kind ?? ValueKind.Other);
        if (value is string text)
        {
            CheckText(text, column?.Member);
        }

        var format =
            column?.Kind == kind
                ? target!.Facts.Format
                : formatsByKind.GetValueOrDefault(kind) ?? rules.DefaultFormat(kind, type, value);
        if (target is { IsWritten: true })
        {
            var reason = target.Column.Limits.Refusal(value)
                ?? target.Facts.Limits.Refusal(format is GuidTextFormat ? format.Write(value) : value)
                ?? format.Refusal(value);
            if (reason is not null)
            {
                throw new ValueRefusedException(target.Column.Member, reason);
            }
        }

        return (rules.Encode(format.Write(value), column?.Member), format);
    }
}
