using System.Data.Common;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Type;
using NHibernate.UserTypes;

namespace OrmPatterns.NH.Storage.Values;

/// <summary>A set of enum members in one boolean column for each.</summary>
internal interface IEnumSetType
{
    /// <summary>The members, in the order of their columns.</summary>
    Array Members { get; }
}

internal sealed class EnumSetType<TEnum> : ICompositeUserType, IEnumSetType
    where TEnum : struct, Enum
{
    private static readonly IType Flag = StoredValueType.For(NHibernateUtil.Boolean);

    public static TEnum[] All { get; } = [.. Enum.GetValues<TEnum>().Distinct()];

    public Array Members => All;

    public string[] PropertyNames { get; } = Array.ConvertAll(All, member => member.ToString());

    public IType[] PropertyTypes { get; } = Array.ConvertAll(All, _ => Flag);

    public Type ReturnedClass => typeof(IEnumerable<TEnum>);

    public bool IsMutable => true;

    public object GetPropertyValue(object component, int property) => Of(component).Contains(All[property]);

    public void SetPropertyValue(object component, int property, object value)
    {
        if (value is true)
        {
            ((ISet<TEnum>)component).Add(All[property]);
        }
        else
        {
            ((ISet<TEnum>)component).Remove(All[property]);
        }
    }

    public new bool Equals(object? x, object? y) => Of(x).SetEquals(Of(y));

    public int GetHashCode(object x) => Of(x).Count;

    public object NullSafeGet(DbDataReader dr, string[] names, ISessionImplementor session, object owner) =>
        All.Where((_, i) => Flag.NullSafeGet(dr, names[i], session, owner) is true).ToHashSet();

    public void NullSafeSet(DbCommand cmd, object value, int index, bool[] settable, ISessionImplementor session)
    {
        if (!Of(value).IsSubsetOf(All))
        {
            throw new ValueRefusedException(
                null,
                $"in a set of {typeof(TEnum).Name} is not a member of that enum, so it has no column."
            );
        }

        var set = Of(value);
        foreach (var member in All.Where((_, i) => settable[i]))
        {
            Flag.NullSafeSet(cmd, set.Contains(member), index++, session);
        }
    }

    public object DeepCopy(object value) => new HashSet<TEnum>(Of(value));

    public object Disassemble(object value, ISessionImplementor session) => DeepCopy(value);

    public object Assemble(object cached, ISessionImplementor session, object owner) => DeepCopy(cached);

    public object Replace(object original, object target, ISessionImplementor session, object owner) =>
        DeepCopy(original);

    private static HashSet<TEnum> Of(object? value) => value as HashSet<TEnum> ?? [.. (IEnumerable<TEnum>?)value ?? []];
}
